//! Every rule and every fix, on the reference's examples with tokens dropped, doubled and swapped.

use stklos_core::source::Source;
use stklos_core::syntax::{ReadOptions, parse, tokens};

use super::{findings, project};
use crate::lint::{Rule, fixed_text};

const MUTANTS_PER_EXAMPLE: usize = 25;

fn mutant(example: &str, seed: &mut u64) -> String {
    let mut below = |bound: usize| {
        *seed = seed.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (*seed >> 33) as usize % bound
    };
    let mut words: Vec<&str> = tokens(example).map(|token| &example[token.range()]).collect();
    let extras = ["()", "'λ", ".", ":key", "else", "; note\n", "#;x", "#0=", "\"~a\"", "#(1)"];
    for _ in 0..=below(2) {
        let (one, other) = (below(words.len()), below(words.len()));
        // Most changes to a parenthesis give a mere syntax error.
        let is_word = |index: usize| !matches!(words[index], "(" | ")");
        match below(4) {
            0 if is_word(one) => words[one] = "",
            1 if is_word(one) && is_word(other) => words.swap(one, other),
            2 if is_word(other) || below(8) == 0 => words.insert(one, words[other]),
            _ => words.insert(one, extras[below(extras.len())]),
        }
    }
    let separator = |word: &str| if word.starts_with(';') { "\n" } else { " " };
    words.into_iter().flat_map(|word| [word, separator(word)]).collect()
}

#[test]
fn nothing_panics_and_fixes_add_no_error_and_lose_no_comment() {
    let all_on: String = Rule::all().map(|it| format!("{} = 'warn'\n", it.name)).collect();
    let mut fixture = project("1", &all_on);
    let (file, mut seed, mut fix_count) = (fixture.cursor.file, 1, 0);
    let mut analyse = |text: &str| {
        fixture.workspace.set_text(file, text.into());
        findings(&mut fixture)
    };
    let examples = Rule::all().map(|rule| rule.bad).filter(|example| !example.contains(";;- "));
    for example in examples.flat_map(|example| [example; MUTANTS_PER_EXAMPLE]) {
        let source = Source::new(file, mutant(example, &mut seed));
        let before = analyse(&source.text);
        assert!(before.iter().all(|it| it.code != "internal-error"), "in {}", source.text);
        let Some(fixed) = fixed_text(&source, &before) else { continue };
        fix_count += 1;
        let is_error =
            |code| ["unbound-name", "malformed-form", "undefined-export"].contains(&code);
        let [before, after] =
            [before, analyse(&fixed)].map(|all| all.iter().filter(|it| is_error(it.code)).count());
        let parsed = parse(&Source::new(file, &*fixed), ReadOptions::default());
        let notes = |text: &str| text.matches("; note").count() + text.matches("#;").count();
        let is_sound =
            after <= before && parsed.errors.is_empty() && notes(&fixed) == notes(&source.text);
        assert!(is_sound, "{} became {fixed}", source.text);
    }
    assert!(fix_count > 20, "only {fix_count} mutants had a fix");
}
