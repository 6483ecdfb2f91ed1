//! Finding files.

use itertools::Itertools;
use tertium_tables::{discover, read_text};

/// What `act` says about a folder of empty files.
fn in_folder(files: &[&str], act: impl Fn(&str) -> String) -> String {
    let folder = tempfile::tempdir().unwrap();
    files.iter().for_each(|file| std::fs::write(folder.path().join(file), "").unwrap());
    let folder = folder.path().to_str().unwrap();
    act(folder).replace(folder, "data").replace('\\', "/")
}

fn discovered(folder: &str) -> String {
    let names = ["kind", "p", "edge", "node", "-flies", "colour", "size"];
    match discover(folder, &names.into(), &[]) {
        Ok((found, warnings)) => {
            let found = found.iter().map(|found| format!("{}: {}", found.name, found.path));
            found.chain(warnings.iter().map(ToString::to_string)).join("\n")
        }
        Err(error) => error.to_string(),
    }
}

#[test]
fn tables_are_found_by_name() {
    let files =
        ["edge.CSV", "edges.csv", "kind.facts.gz", "-flies.tsv", "q.csv", "Node.csv", "color.tsv.gz", "size.xlsx"];
    insta::assert_snapshot!(in_folder(&files, discovered));
}

#[test]
fn a_text_table_hides_one_in_another_format() {
    let found = in_folder(&["edge.parquet", "edge.tsv", "edge.jsonl", "kind.parquet", "node.jsonl.gz"], discovered);
    assert_eq!(found, "edge: data/edge.tsv\nkind: data/kind.parquet\nnode: data/node.jsonl.gz");
    assert!(in_folder(&["edge.parquet", "edge.jsonl"], discovered).contains("two tables"));
}

#[test]
fn paths_that_cannot_be_read() {
    let text = |path: String| read_text(&path).unwrap_err().to_string();
    insta::assert_snapshot!(in_folder(&["edge.csv", "edge.facts", "main.dl"], |folder| {
        [
            discovered(folder),
            discovered(&format!("{folder}/edge.csv")),
            discovered(&format!("{folder}/absent")),
            text(format!("{folder}/mian.dl")),
            text(folder.to_owned()),
        ]
        .join("\n\n")
    }));
}
