//! Update streams as people and scripts write them, well and badly.

use crate::binary::{EXIT_FAULT, Output, Scratch, tertium};

fn follow(stream: impl AsRef<[u8]>) -> Output {
    let scratch = Scratch::new();
    tertium("run").arg(scratch.write("p.dl", "#defined p/1. #show p/1.")).json().updates(stream).output()
}

/// Each commit after the first answers, as the values that it changed or as `rejected`.
fn commits(output: &Output) -> String {
    let word = |line: &serde_json::Value| match line.get("tuple") {
        Some(tuple) => format!("{}{} ", if line["truth"] == "false" { '-' } else { '+' }, tuple[0]),
        None if line.get("rejected").is_some() => "rejected ".to_owned(),
        None => "ok ".to_owned(),
    };
    output.lines().iter().skip(1).map(word).collect::<String>().trim_end().to_owned()
}

#[test]
fn layout_makes_no_difference() {
    for stream in [
        "+p(1).\ncommit.\n-p(1).\ncommit.\n",
        "\u{feff}+p(1).\r\ncommit.\r\n-p(1).\r\ncommit.\r\n",
        "+p(1). % one\rcommit.\r-p(1).\rcommit.",
        "+p(1).commit.-p(1). commit .",
        "\n  + p(1). % commit.\n\tcommit. % done\n%* +p(2).\ncommit. %* *%\n*% -p(1).\ncommit.\n% end",
        "+p(\n1\n) %* a\ncomment *%\n.\ncommit.\n-\np(1).\ncommit.\n",
        "+-q. +p(1) :-\n-q,\n-q.\ncommit.\n--q.\ncommit.\n",
        "+commit. +p(X) :- X = 3\n  - 2, commit.\ncommit.\n-commit.\ncommit.\n",
    ] {
        let output = follow(stream);
        assert_eq!(commits(output.expect_status(0)), "+1 ok -1 ok", "{output}");
    }
}

#[test]
fn a_good_commit_applies_after_a_bad_one() {
    let bad: [&[u8]; 16] = [
        b"p(2).\n",
        b"+p(2)\n",
        b"+p(2) ",
        b"+p(2)\n+p(3).\n",
        b"+p(2) :-\n",
        b"+p(2\n",
        b"+p(\"open).\n",
        b"+\n",
        b"+.\n",
        b"+p(X).\n",
        b"+p(2)?\n",
        b"+#show q/1.\n",
        b"+:~ p(X). [Y@2]\n",
        b"commit\n",
        b"+p(\"caf\xe9\").\n",
        b"\0\xff\x1b[2J\n",
    ];
    for bad in bad {
        let output = follow([b"+p(7).\n", bad, b"commit. % that was bad\n+p(1).\ncommit.\n"].concat());
        assert_eq!(commits(output.expect_status(EXIT_FAULT)), "rejected +1 ok", "{output}");
    }
}

#[test]
fn bytes_that_are_not_utf8_spoil_only_their_own_clause() {
    let output = follow(b"+p(1). commit. +p(\"\xe9\"). commit. +p(2). % caf\xe9\ncommit.\n");
    assert_eq!(commits(&output), "+1 ok rejected +2 ok", "{output}");
}

#[test]
fn utf16_is_read_from_a_file_and_refused_from_a_pipe() {
    let bytes: Vec<u8> = "\u{feff}+p(1).\r\ncommit.\r\n".encode_utf16().flat_map(u16::to_le_bytes).collect();
    let scratch = Scratch::new();
    let call = tertium("run").arg(scratch.write("p.dl", "#show p/1.")).json();
    assert_eq!(commits(&call.arg("--updates").arg(scratch.write("u.txt", &bytes)).output()), "+1 ok");
    assert!(follow(bytes).expect_status(EXIT_FAULT).stderr.contains("UTF-16"));
}

#[test]
fn an_uncommitted_tail_is_an_error_that_says_why() {
    for (tail, cause) in [
        ("+p(2).\n", "1 change uncommitted"),
        ("+p(2).\ncommit", "lacks its full stop"),
        ("%* +p(2).\ncommit.\n", "never ends"),
    ] {
        let output = follow(format!("+p(1).\ncommit.\n{tail}"));
        assert_eq!(commits(output.expect_status(EXIT_FAULT)), "+1 ok", "{output}");
        assert!(output.stderr.contains(cause), "{output}");
    }
}

#[test]
fn messages_give_the_line_of_the_stream() {
    let output = follow("+p(1).\r\ncommit.\r\n%*\r\n*%\r\n+p(2). +p(\r\nX).\r\ncommit.\r\n");
    assert!(output.stderr.contains("<stdin>:6:1"), "{output}");
}

/// Each shape would pass the deadline if the reader went back over its text.
#[test]
fn large_commits_take_linear_time() {
    const COUNT: usize = 50_000;
    let each = |form: &dyn Fn(usize) -> String| (1..=COUNT).map(form).collect::<String>();
    for stream in [
        each(&|value| format!("+p({value}).\n")),
        each(&|value| format!("+p({value}). ")),
        format!("+p({}1).\n", each(&|value| format!("{value};\n"))),
        format!("%*\n{}*% +p(1..{COUNT}).\n", each(&|value| format!("-p({value}).\n"))),
    ] {
        let scratch = Scratch::new();
        let call = tertium("run").arg(scratch.write("p.dl", "#show p/1.")).arg("--count").json();
        let output = call.updates(stream + "commit.\n").output();
        assert_eq!(output.status, Some(0), "{}", output.stderr);
        assert_eq!(output.lines()[2]["true"], COUNT);
    }
}

#[test]
fn many_rules_in_one_commit() {
    let rules: String = (0..300).map(|value| format!("+p({value}) :- q({value}), not r.\n")).collect();
    let output = follow(format!("+q(1; 2).\n{rules}-p(2) :- not r, q(2), q(2).\ncommit.\n"));
    assert_eq!(commits(output.expect_status(0)), "+1 ok", "{output}");
}
