//! Splits a Markdown page into the files that it shows, the output of its commands, and all else.

use itertools::Itertools;

/// The `Text` parts and the commands' `shown` parts, end to end, are the page.
#[derive(Debug, PartialEq)]
pub enum Part<'a> {
    Text(String),
    /// A block whose fence says `file=NAME`.
    File {
        name: &'a str,
        contents: String,
    },
    /// In a `console` block: a line after `$ `, with the lines after `> ` that continue it.
    Command {
        line: usize,
        script: String,
        shown: String,
    },
}

pub fn parts(page: &str) -> Vec<Part<'_>> {
    let (mut lines, mut parts) = (page.split_inclusive('\n').zip(1..).peekable(), Vec::new());
    let mut is_console = false;
    while let Some((text, line)) = lines.next() {
        parts.push(Part::Text(text.to_owned()));
        let mut take = |wanted: fn(&str) -> bool| -> String {
            lines
                .peeking_take_while(|(text, _)| !text.starts_with("```") && wanted(text))
                .map(|(text, _)| text)
                .collect()
        };
        if let Some(fence) = text.strip_prefix("```") {
            is_console = fence.trim() == "console";
            if let Some((_, name)) = fence.split_once("file=") {
                let contents = take(|_| true);
                parts.extend([Part::Text(contents.clone()), Part::File { name: name.trim(), contents }]);
            }
        } else if is_console {
            let first = text.strip_prefix("$ ").unwrap_or_else(|| panic!("line {line} should start with `$ `: {text}"));
            let more = take(|text| text.starts_with("> "));
            let script = [first].into_iter().chain(more.split_inclusive('\n').map(|text| &text[2..])).collect();
            parts.extend([
                Part::Text(more),
                Part::Command { line, script, shown: take(|text| !text.starts_with("$ ")) },
            ]);
        }
    }
    parts
}

#[test]
fn only_marked_blocks_count() {
    let page = "```sh\n$ no\n```\n```prolog file=a.dl\np.\n```\n```console\n$ cat \\\n> a.dl\np.\n$ true\n```\n$ no\n";
    let found = parts(page).into_iter().filter(|part| !matches!(part, Part::Text(_))).collect_vec();
    let expected = [
        Part::File { name: "a.dl", contents: "p.\n".into() },
        Part::Command { line: 8, script: "cat \\\na.dl\n".into(), shown: "p.\n".into() },
        Part::Command { line: 11, script: "true\n".into(), shown: String::new() },
    ];
    assert_eq!(found, expected);
}
