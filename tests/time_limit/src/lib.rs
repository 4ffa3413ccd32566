//! A `#[test]` with a time limit, so that a hang fails with its name. `#[macro_use] extern crate` puts it
//! in the place of the usual one.

use proc_macro::{Delimiter, Group, TokenStream, TokenTree};

/// A thread cannot be stopped, so all tests end. The harness would keep what `eprintln` writes.
const WATCHDOG: &str = r#"
    let _is_running = {
        let (is_running, ended) = ::std::sync::mpsc::channel::<()>();
        ::std::thread::spawn(move || {
            let limit = ::std::time::Duration::from_secs(SECONDS);
            if ended.recv_timeout(limit) == Err(::std::sync::mpsc::RecvTimeoutError::Timeout) {
                let message = concat!("\ntest ", module_path!(), "::NAME is past its time limit\n");
                let _ = ::std::io::Write::write_all(&mut ::std::io::stderr(), message.as_bytes());
                ::std::process::exit(101);
            }
        });
        is_running
    };
"#;

/// Ten minutes, or ten hours for a test that must be asked for.
#[proc_macro_attribute]
pub fn test(_: TokenStream, function: TokenStream) -> TokenStream {
    let mut tokens: Vec<_> = function.into_iter().collect();
    let body = tokens.pop();
    let words: Vec<_> = tokens.iter().map(TokenTree::to_string).collect();
    let name = words.iter().skip_while(|word| *word != "fn").nth(1).expect("a test is a function");
    let seconds =
        if words.iter().any(|word| word.starts_with("[ignore")) { "36000" } else { "600" };
    let parsed = |text: &str| text.parse::<TokenStream>().expect("this is Rust");
    let mut block = parsed(&WATCHDOG.replace("SECONDS", seconds).replace("NAME", name));
    block.extend(body);
    tokens.push(Group::new(Delimiter::Brace, block).into());
    parsed("#[::core::prelude::v1::test]").into_iter().chain(tokens).collect()
}
