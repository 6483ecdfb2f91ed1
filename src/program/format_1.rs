//! Brings a dataflow of plan format 1 to the present format, node for node. What is malformed stays so.

use serde_json::{Value as Json, json};

pub fn migrate(dataflow: &mut Json) {
    let widths: Vec<usize> = items(dataflow, "/nodes").map(|node| items(node, "/columns").count()).collect();
    for node in items(dataflow, "/nodes").filter_map(Json::as_object_mut) {
        let subject = subject(node.get("label").and_then(Json::as_str).unwrap_or_default());
        node.insert("subject".to_owned(), subject);
        if let Some(join) = node.get("operator").and_then(|operator| join(operator, &widths)) {
            node.insert("operator".to_owned(), json!({ "join": join }));
        }
    }
    for origin in items(dataflow, "/origins").filter_map(Json::as_object_mut) {
        let place = origin.remove("place").unwrap_or_default();
        origin.insert("places".to_owned(), places(place.as_str().unwrap_or_default()));
    }
    for check in items(dataflow, "/checks").filter_map(Json::as_object_mut) {
        check.insert("fault".to_owned(), "outside_type".into());
    }
    if let Some(plan) = dataflow.as_object_mut() {
        plan.insert("checks_overflow".to_owned(), false.into());
    }
    let witnesses = items(dataflow, "/settle/statements").flat_map(|statement| items(statement, "/witness"));
    for shown in witnesses.filter_map(Json::as_object_mut) {
        let negated = shown.get("name").and_then(|name| name.as_str()?.strip_prefix("not ")).map(Json::from);
        shown.insert("is_negated".to_owned(), negated.is_some().into());
        shown.extend(negated.map(|name| ("name".to_owned(), name)));
    }
}

fn items<'a>(json: &'a mut Json, pointer: &str) -> impl Iterator<Item = &'a mut Json> + use<'a> {
    json.pointer_mut(pointer).and_then(Json::as_array_mut).into_iter().flatten()
}

/// Format 1 joined two nodes by lists of key columns, and had an operator of its own for the rows with no match.
/// The left columns and then the right ones become the variables.
fn join(operator: &Json, widths: &[usize]) -> Option<Json> {
    let (old, is_negated) = (operator.get("join").or(operator.get("antijoin"))?, operator.get("join").is_none());
    let numbers = |key: &str| serde_json::from_value::<Vec<usize>>(old[key].clone()).ok();
    let [left, right] = ["left", "right"].map(|side| widths.get(old[side].as_u64()? as usize).copied());
    let (left, right) = (left?, right?);
    let column = |number: usize| json!({ "column": number });
    let (mut variables, mut tests): (Vec<usize>, Vec<Json>) = ((left..left + right).collect(), Vec::new());
    let output: Vec<Json> = if is_negated {
        variables = numbers("key")?;
        (0..left).map(column).collect()
    } else {
        for (first, second) in numbers("left_key")?.into_iter().zip(numbers("right_key")?) {
            let earlier = std::mem::replace(variables.get_mut(second)?, first);
            tests.extend((earlier < left).then(|| json!([column(earlier), "equal", column(first)])));
        }
        let renamed = |slot: &Json| match slot["column"].as_u64().and_then(|number| (number as usize).checked_sub(left))
        {
            Some(number) => variables.get(number).map(|&var| column(var)),
            None => Some(slot.clone()),
        };
        for step in old["transform"]["steps"].as_array()? {
            tests.push(json!([renamed(&step["filter"][0])?, step["filter"][1], renamed(&step["filter"][2])?]));
        }
        old["transform"]["output"].as_array()?.iter().map(renamed).collect::<Option<_>>()?
    };
    let atoms = json!([
        { "node": old["left"], "variables": Vec::from_iter(0..left), "is_negated": false },
        { "node": old["right"], "variables": variables, "is_negated": is_negated },
    ]);
    Some(json!({ "atoms": atoms, "tests": tests, "output": output }))
}

/// Format 1 had only a label, such as `open p`, `p[options, line 3]` or `[not p]`.
fn subject(label: &str) -> Json {
    let (outside, inside) = label.split_once('[').unwrap_or((label, ""));
    match (outside.rsplit(' ').next().unwrap_or_default(), inside.strip_prefix("not ")) {
        ("", Some(negated)) => json!({ "predicate": negated.split(']').next() }),
        ("", None) => json!("rule"),
        ("constraint", _) if !inside.is_empty() => json!("constraint"),
        (name, _) => json!({ "predicate": name }),
    }
}

/// Format 1 had them as text, such as `a.dl:3 or b.dl:7`.
fn places(text: &str) -> Json {
    let (mut places, mut start) = (Vec::new(), 0);
    for end in text.match_indices(" or ").map(|found| found.0).chain([text.len()]) {
        let place = text.get(start..end).and_then(|place| place.rsplit_once(':'));
        if let Some((file, line)) = place.and_then(|(file, line)| Some((file, line.parse::<usize>().ok()?))) {
            places.push(json!({ "file": file, "line": line }));
            start = end + " or ".len();
        }
    }
    places.into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_files_name_may_hold_what_separates_places() {
        let expected = json!([{ "file": "this or that.dl", "line": 3 }, { "file": "c:b.dl", "line": 7 }]);
        assert_eq!(places("this or that.dl:3 or c:b.dl:7"), expected);
        assert_eq!(places(""), json!([]));
    }
}
