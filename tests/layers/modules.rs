//! Reads a crate's modules and the paths that each uses, leaving out what is only for tests.
//!
//! It works on tokens rather than on a syntax tree, so that it also sees the paths within macros.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use proc_macro2::{Delimiter, TokenStream, TokenTree};

/// The names that lead from the crate's root to a module or an item.
pub type ItemPath = Vec<String>;

#[derive(Default)]
pub struct Module {
    /// Whether it has modules in files of their own.
    pub is_folder: bool,
    /// The paths that it mentions. Those into other crates are here too, and lead nowhere.
    pub uses: Vec<ItemPath>,
    /// What each name that it imports stands for.
    pub imports: BTreeMap<String, ItemPath>,
    /// The modules that it imports whole, with `*`.
    pub globs: Vec<ItemPath>,
    /// The names of the items that it defines.
    pub items: Vec<String>,
}

#[derive(Default)]
pub struct Crate(pub BTreeMap<ItemPath, Module>);

/// What the attributes before an item say.
#[derive(Default)]
struct Attributes {
    is_test: bool,
    is_exported_macro: bool,
    path: Option<String>,
}

impl Crate {
    pub fn read(root: &Path) -> Crate {
        let mut modules = Crate::default();
        modules.read_file(&[], root, root.parent().unwrap());
        modules
    }

    fn module(&mut self, path: &[String]) -> &mut Module {
        self.0.entry(path.to_vec()).or_default()
    }

    /// `folder` holds the files of the module's children.
    fn read_file(&mut self, module: &[String], file: &Path, folder: &Path) {
        let text = fs::read_to_string(file).unwrap_or_else(|it| panic!("{}: {it}", file.display()));
        self.module(module);
        self.read_tokens(module, text.parse().unwrap(), file, folder);
    }

    fn read_tokens(&mut self, module: &[String], tokens: TokenStream, file: &Path, folder: &Path) {
        let tokens: Vec<TokenTree> = tokens.into_iter().collect();
        let (mut rest, mut attributes) = (&tokens[..], Attributes::default());
        while let [first, after @ ..] = rest {
            let current = std::mem::replace(&mut rest, after);
            match (text(first).as_str(), after) {
                ("#", [TokenTree::Group(attribute), tail @ ..]) => {
                    attributes.add(&attribute.stream().to_string().replace(' ', ""));
                    rest = tail;
                    continue;
                }
                ("pub", [TokenTree::Group(_), tail @ ..]) | ("pub", tail) => {
                    rest = tail;
                    continue;
                }
                _ if attributes.is_test => rest = after_item(current),
                ("mod", [TokenTree::Ident(name), body, tail @ ..]) => {
                    let child = [module, &[name.to_string()]].concat();
                    let own_folder = folder.join(name.to_string());
                    if let TokenTree::Group(body) = body {
                        self.module(&child);
                        self.read_tokens(&child, body.stream(), file, &own_folder);
                    } else if let Some(path) = &attributes.path {
                        let file = file.with_file_name(path);
                        self.read_file(&child, &file, file.parent().unwrap());
                    } else {
                        let plain = own_folder.with_extension("rs");
                        let file = if plain.exists() { plain } else { own_folder.join("mod.rs") };
                        self.module(module).is_folder = true;
                        self.read_file(&child, &file, &own_folder);
                    }
                    rest = tail;
                }
                ("use", _) => rest = self.read_path(module, module.to_vec(), after, true),
                ("crate" | "super" | "self", [colon, ..]) if text(colon) == ":" => {
                    rest = self.read_path(module, module.to_vec(), current, false);
                }
                // Such a macro is named from the root, wherever it is defined.
                ("macro_rules", [_, name, ..]) if attributes.is_exported_macro => {
                    self.module(&[]).imports.insert(text(name), [module, &[text(name)]].concat());
                }
                ("const" | "enum" | "fn" | "static" | "struct" | "trait" | "type", [name, ..]) => {
                    self.module(module).items.push(text(name));
                }
                _ => {
                    if let TokenTree::Group(group) = first {
                        self.read_tokens(module, group.stream(), file, folder);
                    }
                }
            }
            attributes = Attributes::default();
        }
    }

    /// Reads what goes on from `path`, such as `a::{b, c::*}`, and gives the tokens after it.
    fn read_path<'a>(
        &mut self,
        module: &[String],
        mut path: ItemPath,
        mut tokens: &'a [TokenTree],
        is_import: bool,
    ) -> &'a [TokenTree] {
        while let [first, rest @ ..] = tokens {
            match (first, text(first).as_str()) {
                (_, "crate") => path.clear(),
                (_, "super") => drop(path.pop()),
                (_, "self" | "$") => {}
                (TokenTree::Ident(_), name) => path.push(name.to_owned()),
                (_, "*") => self.module(module).globs.push(path.clone()),
                (TokenTree::Group(group), _) if is_import => {
                    let inner: Vec<TokenTree> = group.stream().into_iter().collect();
                    for branch in inner.split(|it| text(it) == ",").filter(|it| !it.is_empty()) {
                        self.read_path(module, path.clone(), branch, true);
                    }
                    return rest;
                }
                _ => break,
            }
            tokens = rest;
            match rest {
                _ if text(first) == "$" => {}
                [one, two, rest @ ..] if text(one) == ":" && text(two) == ":" => tokens = rest,
                _ => break,
            }
        }
        let name = match tokens {
            [word, alias, ..] if text(word) == "as" => Some(text(alias)),
            _ => path.last().cloned(),
        };
        let module = self.module(module);
        module.imports.extend(name.filter(|_| is_import).map(|name| (name, path.clone())));
        module.uses.push(path);
        tokens
    }
}

impl Attributes {
    fn add(&mut self, attribute: &str) {
        self.is_test |= attribute == "cfg(test)" || attribute.starts_with("cfg(all(test,");
        self.is_exported_macro |= attribute == "macro_export";
        // Of a module that has a file for each system, that for Unix is read.
        let on_unix = attribute.strip_prefix("cfg_attr(unix,").and_then(|it| it.strip_suffix(')'));
        if let Some(path) = on_unix.unwrap_or(attribute).strip_prefix("path=") {
            self.path = Some(path.trim_matches('"').to_owned());
        }
    }
}

/// Empty for a group, which would be slow to print.
fn text(token: &TokenTree) -> String {
    if matches!(token, TokenTree::Group(_)) { String::new() } else { token.to_string() }
}

fn after_item(tokens: &[TokenTree]) -> &[TokenTree] {
    let is_end = |token: &TokenTree| match token {
        TokenTree::Group(group) => group.delimiter() == Delimiter::Brace,
        _ => text(token) == ";",
    };
    tokens.iter().position(is_end).map_or(&[], |end| &tokens[end + 1..])
}
