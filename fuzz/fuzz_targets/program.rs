//! Any text, through the reader, the checks and the compiler.

#![no_main]

use tertium_fuzz::{check_and_compile, may_be_huge, read};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if !may_be_huge(bytes) {
        let (program, is_whole) = read(&String::from_utf8_lossy(bytes));
        // The length picks the options, so that every input is a plain program that the binary can take too.
        check_and_compile(&program, is_whole, bytes.len());
    }
});
