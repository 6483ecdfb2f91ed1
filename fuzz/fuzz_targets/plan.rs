//! Plan files that were edited, and given the right checksum again. One that loads must run without a panic.

#![no_main]

use std::sync::LazyLock;

use serde_json::Value;
use tertium::{Changes, Program};

const PROGRAMS: [&str; 5] = [
    "e(1, 2; 2, 3). p(X, Y) :- e(X, Y). p(X, Z) :- p(X, Y), e(Y, Z), not e(Z, X), X < Z + 1.",
    "e(1, 2; 2, 1; 2, 3). w(X) :- e(X, Y), not w(Y). n(X, N) :- e(X, _), N = #sum { Y : e(X, Y) }.",
    "e(1, 2; 1, 3). l(P, C) : e(P, C) :- e(P, _). :- l(1, 3). a | b. c :- a. #query q(X) :- l(X, _) and not c.",
    "#semantics stable. e(1, 2; 2, 3). 1 { s(X) : e(X, _) } 1. t(X) :- s(X), not u(X). u(X) :- s(X), not t(X).",
    "#type t = {1, 2}. #decl d(x: t). e(1, 2). d(X) :- e(X, Y), X = 1..Y. a(X) | b(X) :- d(X).",
];

static PLANS: LazyLock<[Value; 5]> = LazyLock::new(|| {
    PROGRAMS.map(|text| serde_json::from_str(&text.parse::<Program>().unwrap().plan().unwrap()).unwrap())
});

/// The JSON pointer of every part.
fn pointers(value: &Value, pointer: String, all: &mut Vec<String>) {
    match value {
        Value::Array(items) => {
            items.iter().enumerate().for_each(|(at, item)| pointers(item, format!("{pointer}/{at}"), all))
        }
        Value::Object(fields) => fields.iter().for_each(|(key, item)| pointers(item, format!("{pointer}/{key}"), all)),
        _ => {}
    }
    all.push(pointer);
}

/// Changes one part, mostly in a way that keeps its type, since others stop at the JSON reader.
fn edit(dataflow: &mut Value, [high, low, how]: [u8; 3]) {
    let mut all = Vec::new();
    pointers(dataflow, String::new(), &mut all);
    let (chosen, how) = (&all[usize::from(u16::from_be_bytes([high, low])) % all.len()], usize::from(how));
    let shape = |pointer: &str| pointer.replace(|character: char| character.is_ascii_digit(), "");
    let alike: Vec<_> = all.iter().filter(|other| shape(other) == shape(chosen)).collect();
    let other = dataflow.pointer(alike[how / 4 % alike.len()]).cloned().unwrap();
    match (dataflow.pointer_mut(chosen).unwrap(), how % 4) {
        (Value::Bool(flag), _) => *flag = !*flag,
        (Value::Number(number), 0) => *number = (how / 4).into(),
        (Value::Number(number), 1) => *number = (u64::MAX >> (how / 4)).into(),
        (Value::Array(items), 0) if !items.is_empty() => drop(items.remove(how / 4 % items.len())),
        (Value::Array(items), 1) if !items.is_empty() => items.push(items[how / 4 % items.len()].clone()),
        (part, _) => *part = other,
    }
}

fn edited(choice: u8, edits: &[u8]) -> Vec<u8> {
    let mut file = PLANS[usize::from(choice) % PLANS.len()].clone();
    edits.as_chunks().0.iter().take(4).for_each(|&one| edit(&mut file["content"]["dataflow"], one));
    let step = |hash: u64, byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
    file["checksum"] = format!("{:016x}", file["content"].to_string().bytes().fold(0xcbf2_9ce4_8422_2325, step)).into();
    file.to_string().into_bytes()
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let contents = match bytes {
        [] | [b'{', ..] => bytes.to_vec(),
        [choice, edits @ ..] => edited(*choice, edits),
    };
    let file = tempfile::NamedTempFile::with_suffix(".plan").unwrap();
    std::fs::write(&file, contents).unwrap();
    let load = || Program::builder().file(&file).workers(1).max_rows(2000).build();
    if let Ok(answers) = load().and_then(Program::run) {
        std::hint::black_box(answers.relations().map(|relation| relation.rows().len()).sum::<usize>());
    }
    if let Ok(mut database) = load().and_then(Program::live) {
        let _ = database.commit(Changes::new().remove("e", [1, 2]).insert("e", [2, 2]));
    }
});
