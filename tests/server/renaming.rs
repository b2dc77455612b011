//! Rename through the protocol, and the property that a renamed program prints the same.

use std::collections::BTreeMap;
use std::fs;

use serde_json::{Value, json};

use crate::client::{Client, Folder, place};

/// Each file's path and text. The program is `main.stk`.
type Files = BTreeMap<String, String>;

/// In each, `;;- path` starts a file. They run both as they are and with `chibi` taken for true.
const PROGRAMS: [&str; 3] = [
    include_str!("renaming/macros.txt"),
    include_str!("renaming/libraries.txt"),
    include_str!("renaming/scripts.txt"),
];

/// Those that touch nothing outside their process.
const SUITES: &[&str] = &[
    "r7rs/3-basic-concepts",
    "r7rs/4-2-derived-expressions",
    "r7rs/4-3-hygiene",
    "r7rs/4-3-macros",
    "r7rs/6-10-control",
    "r7rs/6-11-exceptions",
    "r7rs/6-12-eval",
    "stklos/conditions",
    "stklos/forms",
    "stklos/keywords",
    "stklos/match",
    "stklos/modules",
    "stklos/objects",
    "stklos/structures",
    "srfis/41",
    "srfis/89",
];

fn confirming() -> Value {
    json!({"workspace": {"workspaceEdit": {"documentChanges": true, "changeAnnotationSupport": {}}}})
}

fn ask_to_rename(client: &mut Client, uri: &str, (line, column): (u32, u32), name: &str) -> Value {
    let mut params = place(uri, line, column);
    params["newName"] = json!(name);
    let id = client.ask("textDocument/rename", params);
    client.response(id)
}

#[test]
fn a_doubt_is_confirmed_by_the_user_or_refuses_the_rename() {
    let text = "(define (f :key w) w)\n(define g f)\n(f :w 1)\n(g :w 2)\n";
    let folder = Folder::with(&[("main.stk", text)]);
    let (uri, doubt) = (folder.uri("main.stk"), "main.stk:4:4: this `:w` may be passed on to `f`");

    let mut client = Client::start(&folder, json!({}));
    assert_eq!(ask_to_rename(&mut client, &uri, (0, 16), "width")["error"]["message"], doubt);

    let mut client = Client::start(&folder, confirming());
    let edit = ask_to_rename(&mut client, &uri, (0, 16), "width")["result"].take();
    let edits = edit["documentChanges"][0]["edits"].as_array().unwrap();
    let mut annotations = edits
        .iter()
        .map(|it| &edit["changeAnnotations"][it["annotationId"].as_str().unwrap_or("")]);
    let asked: Vec<bool> = annotations.clone().map(|it| it["needsConfirmation"] == true).collect();
    assert_eq!(asked, [false, false, false, true]);
    assert_eq!(annotations.next_back().unwrap()["description"], doubt);
    let shown = client.wait_for(|message| message["method"] == "window/showMessage");
    assert!(shown["params"]["message"].as_str().is_some_and(|it| it.ends_with(doubt)), "{shown}");
}

#[test]
fn a_doubt_about_the_whole_rename_has_every_edit_confirmed() {
    let folder = Folder::with(&[("main.stk", "(define (main arguments) (main '()))\n")]);
    let mut client = Client::start(&folder, confirming());
    let edit = ask_to_rename(&mut client, &folder.uri("main.stk"), (0, 9), "run")["result"].take();
    let edits = edit["documentChanges"][0]["edits"].as_array().unwrap();
    assert_eq!(edits.len(), 2);
    for it in edits {
        let annotation = &edit["changeAnnotations"][it["annotationId"].as_str().unwrap()];
        assert_eq!(annotation["needsConfirmation"], true);
        assert!(annotation["description"].as_str().unwrap().starts_with("main.stk:1:10: "));
    }
}

/// `STKLOS_TEST_RENAMES` is how many bindings of each program to rename. `STKLOS_TEST_SEED` picks them.
#[test]
fn a_renamed_program_prints_the_same() {
    let setting = |name: &str| std::env::var(name).ok().map(|it| it.parse::<usize>().unwrap());
    let (count, seed) = (setting("STKLOS_TEST_RENAMES"), setting("STKLOS_TEST_SEED").unwrap_or(1));
    let programs = PROGRAMS.iter().map(|it| (files_of(it), count.unwrap_or(10)));
    let suites = SUITES.iter().map(|it| (suite(it), count.unwrap_or(2)));
    let mut tally = Tally::default();
    for (files, count) in programs.chain(suites) {
        rename_some(&files, count, seed, &mut tally);
    }
    println!(
        "{} renamed, {} refused:\n{}",
        tally.renamed,
        tally.refusals.len(),
        tally.refusals.join("\n")
    );
    assert!(tally.failures.is_empty(), "{}", tally.failures.join("\n"));
    assert!(tally.renamed >= 3 * tally.refusals.len());
}

#[derive(Default)]
struct Tally {
    /// These two count the renames to a fresh name.
    renamed: usize,
    refusals: Vec<String>,
    failures: Vec<String>,
}

struct Binding {
    path: String,
    /// Its line, and its column in bytes.
    place: (u32, u32),
    name: String,
}

fn rename_some(files: &Files, count: usize, seed: usize, tally: &mut Tally) {
    let (folder, expected) = (folder_of(files), output_of(files));
    assert!(expected.iter().all(|it| it.starts_with("exit status: 0\n")), "{expected:?}");
    let mut client = Client::start(&folder, json!({"general": {"positionEncodings": ["utf-8"]}}));
    let own = files.iter().filter(|(path, _)| !path.starts_with("test/"));
    let mut bindings: Vec<Binding> =
        own.flat_map(|(path, text)| bindings_in(&mut client, &folder, path, text)).collect();
    // A multiplicative hash of the place shuffles them, the same way for the same seed.
    bindings.sort_by_key(|it| {
        let key = u64::from(it.place.0) << 40 | u64::from(it.place.1) << 24 | seed as u64;
        (key.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 32).wrapping_mul(0x9E37_79B9_7F4A_7C15)
    });
    for (index, binding) in bindings.iter().enumerate().take(count) {
        // A name that is in use nearby is the likeliest to be captured.
        let others =
            bindings.iter().filter(|it| it.path == binding.path && it.name != binding.name);
        let nearest = others.min_by_key(|it| it.place.0.abs_diff(binding.place.0));
        let taken = [nearest.map_or("car", |it| &it.name), "list"][usize::from(index % 4 == 3)];
        for name in ["fresh-name", taken].into_iter().take(1 + index % 2) {
            let uri = folder.uri(&binding.path);
            let response = ask_to_rename(&mut client, &uri, binding.place, name);
            let title = files["main.stk"].lines().next().unwrap();
            let what = format!(
                "{title} {}:{} `{}` to `{name}`",
                binding.path,
                binding.place.0 + 1,
                binding.name
            );
            if let Some(refusal) = response["error"]["message"].as_str() {
                assert!(has_place(refusal, files), "{what}: {refusal}");
                tally.refusals.extend((name == "fresh-name").then(|| format!("{what}: {refusal}")));
                continue;
            }
            let renamed = edited(files, &folder, &response["result"]["changes"]);
            assert_ne!(&renamed, files, "{what}");
            let output = output_of(&renamed);
            tally.failures.extend((output != expected).then(|| format!("{what}: {output:?}")));
            tally.renamed += usize::from(name == "fresh-name");
        }
    }
}

fn has_place(refusal: &str, files: &Files) -> bool {
    let parts: Vec<&str> = refusal.splitn(4, ':').collect();
    matches!(parts[..], [path, line, column, _]
        if files.contains_key(path) && line.parse::<u32>().is_ok() && column.parse::<u32>().is_ok())
}

/// The semantic tokens that are marked as declarations.
fn bindings_in(client: &mut Client, folder: &Folder, path: &str, text: &str) -> Vec<Binding> {
    let params = json!({"textDocument": {"uri": folder.uri(path)}});
    let tokens = client.request("textDocument/semanticTokens/full", params)["data"].take();
    let tokens: Vec<u32> = serde_json::from_value(tokens).unwrap();
    let (lines, mut line, mut column) = (text.lines().collect::<Vec<_>>(), 0, 0);
    let bindings = tokens.chunks(5).filter_map(|token| {
        line += token[0];
        column = token[1] + if token[0] == 0 { column } else { 0 };
        let name = lines[line as usize][column as usize..][..token[2] as usize].to_owned();
        (token[4] & 1 == 1).then(|| Binding { path: path.to_owned(), place: (line, column), name })
    });
    bindings.collect()
}

fn edited(files: &Files, folder: &Folder, changes: &Value) -> Files {
    let edit = |(path, text): (&String, &String)| {
        let mut edited = text.clone();
        let offset = |position: &Value| {
            let lines =
                text.split_inclusive('\n').take(position["line"].as_u64().unwrap() as usize);
            lines.map(str::len).sum::<usize>() + position["character"].as_u64().unwrap() as usize
        };
        for edit in changes[folder.uri(path)].as_array().into_iter().flatten().rev() {
            let range = offset(&edit["range"]["start"])..offset(&edit["range"]["end"]);
            edited.replace_range(range, edit["newText"].as_str().unwrap());
        }
        (path.clone(), edited)
    };
    files.iter().map(edit).collect()
}

fn output_of(files: &Files) -> Vec<String> {
    let other = files.iter().map(|(path, text)| (path.clone(), text.replace("(chibi", "(stklos")));
    let other: Files = other.collect();
    let run = |files: &Files| {
        let folder = folder_of(files);
        let mut command = folder.command(env!("CARGO_BIN_EXE_stklos"));
        let output = command.args(["-q", "-I", ".", "-f", "main.stk"]).output().unwrap();
        let printed =
            String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
        format!("{}\n{printed}", output.status)
    };
    [files].into_iter().chain(Some(&other).filter(|it| *it != files)).map(run).collect()
}

fn folder_of(files: &Files) -> Folder {
    Folder::with(&files.iter().map(|(path, text)| (&path[..], &text[..])).collect::<Vec<_>>())
}

fn files_of(program: &str) -> Files {
    let files = program.split(";;- ").filter_map(|file| file.split_once('\n'));
    files.map(|(path, text)| (path.to_owned(), text.to_owned())).collect()
}

fn suite(name: &str) -> Files {
    let read = |name: &str| {
        fs::read_to_string(format!("{}/tests/{name}.stk", env!("CARGO_MANIFEST_DIR"))).unwrap()
    };
    // A harness that keeps the text of each test would put every rename within one in doubt.
    let harness = read("lib/test/harness").replace("'expression", "#f");
    Files::from([("main.stk".into(), read(name)), ("test/harness.stk".into(), harness)])
}
