//! The modules of a crate as they are written, and where each path in them leads.
//!
//! This follows `mod`, `use` and `pub use` as the compiler does, for every feature at once. It knows no types, so it
//! does not see which method a call means. Code under `#[cfg(test)]` is left out.

use proc_macro2::{TokenStream, TokenTree};
use quote::ToTokens;
use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use syn::{Item, ItemMod, ItemUse, UseTree, Visibility};

/// A module's place in [`Crate::modules`].
pub type ModuleId = usize;
pub const ROOT: ModuleId = 0;

pub struct Crate {
    pub modules: Vec<Module>,
}

pub struct Module {
    pub file: PathBuf,
    pub items: Vec<Item>,
    /// What each `use` names, with those inside functions last.
    pub imports: Vec<Import>,
    parent: Option<ModuleId>,
    children: BTreeMap<String, ModuleId>,
}

pub struct Import {
    /// The name that it has in the importing module. A glob has none.
    pub name: Option<String>,
    pub path: Vec<String>,
    pub visibility: Visibility,
}

/// What a path names. A variant or an associated item counts as its type.
#[derive(Clone, Debug, PartialEq)]
pub enum Target {
    Module(ModuleId),
    Item { module: ModuleId, name: String },
}

/// A module and a function may have the same name, so a search says which it wants where there are both.
#[derive(Clone, Copy, PartialEq)]
enum Prefer {
    Module,
    Item,
}

/// The names that are being looked up. Imports may lead back to one of them, as two globs of each other do.
type Pending = Vec<(ModuleId, String)>;

impl Crate {
    pub fn read(root_file: &Path) -> Self {
        let mut this = Self { modules: Vec::new() };
        this.add(None, root_file, root_file.parent().unwrap(), items_in(root_file));
        this
    }

    /// Adds a module and all below it, whose files are in `folder`.
    fn add(&mut self, parent: Option<ModuleId>, file: &Path, folder: &Path, items: Vec<Item>) -> ModuleId {
        let (mut declared, mut own): (Vec<ItemMod>, Vec<Item>) = (Vec::new(), Vec::new());
        for item in items.into_iter().filter(|item| !is_for_tests(item)) {
            match item {
                Item::Mod(child) => declared.push(child),
                item => own.push(item),
            }
        }
        let id = self.modules.len();
        let imports = imports_of(&own);
        self.modules.push(Module { file: file.to_owned(), items: own, imports, parent, children: BTreeMap::new() });
        for child in declared {
            let name = child.ident.to_string();
            let folder = folder.join(&name);
            let child_id = if let Some((_, items)) = child.content {
                self.add(Some(id), file, &folder, items)
            } else {
                let file = Some(folder.with_extension("rs")).filter(|file| file.exists());
                let file = file.unwrap_or_else(|| folder.join("mod.rs"));
                self.add(Some(id), &file, &folder, items_in(&file))
            };
            self.modules[id].children.insert(name, child_id);
        }
        id
    }

    /// Where a path that is written in a module is defined. It is `None` for other crates, and for local names.
    pub fn resolve(&self, from: ModuleId, path: &[String]) -> Option<Target> {
        self.follow(from, path, Prefer::Item, &mut Pending::new())
    }

    fn follow(&self, from: ModuleId, path: &[String], at_end: Prefer, pending: &mut Pending) -> Option<Target> {
        let mut target = Target::Module(from);
        for (place, segment) in path.iter().enumerate() {
            let Target::Module(module) = target else { break };
            target = match segment.as_str() {
                "crate" => Target::Module(ROOT),
                "self" => Target::Module(module),
                "super" => Target::Module(self.modules[module].parent?),
                name => {
                    let prefer = if place + 1 == path.len() { at_end } else { Prefer::Module };
                    self.look_up(module, name, prefer, pending)?
                }
            };
        }
        Some(target)
    }

    fn look_up(&self, id: ModuleId, name: &str, prefer: Prefer, pending: &mut Pending) -> Option<Target> {
        let module = &self.modules[id];
        let mut found = Vec::from_iter(module.children.get(name).map(|&child| Target::Module(child)));
        if module.items.iter().any(|item| name_of(item).is_some_and(|defined| defined == name)) {
            found.push(Target::Item { module: id, name: name.to_owned() });
        }
        let search = (id, name.to_owned());
        if !pending.contains(&search) {
            pending.push(search);
            let named = Vec::from_iter(module.imports.iter().filter(|import| import.name.as_deref() == Some(name)));
            found.extend(named.iter().filter_map(|import| self.follow(id, &import.path, prefer, pending)));
            // A name that the module defines or imports itself hides those of its globs.
            if found.is_empty() && named.is_empty() {
                for glob in module.imports.iter().filter(|import| import.name.is_none()) {
                    if let Some(Target::Module(source)) = self.follow(id, &glob.path, Prefer::Module, pending) {
                        found.extend(self.look_up(source, name, prefer, pending));
                    }
                }
            }
            pending.pop();
        }
        let is_preferred = |target: &&Target| matches!(target, Target::Module(_)) == (prefer == Prefer::Module);
        found.iter().find(is_preferred).or(found.first()).cloned()
    }
}

fn items_in(file: &Path) -> Vec<Item> {
    let text = fs::read_to_string(file).unwrap_or_else(|error| panic!("{}: {error}", file.display()));
    syn::parse_file(&text).unwrap_or_else(|error| panic!("{}: {error}", file.display())).items
}

fn is_for_tests(item: &Item) -> bool {
    let attributes = match item {
        Item::Const(item) => &item.attrs,
        Item::Enum(item) => &item.attrs,
        Item::Fn(item) => &item.attrs,
        Item::Impl(item) => &item.attrs,
        Item::Mod(item) => &item.attrs,
        Item::Struct(item) => &item.attrs,
        Item::Use(item) => &item.attrs,
        _ => return false,
    };
    attributes
        .iter()
        .map(|attribute| text(&attribute.meta))
        .any(|attribute| attribute == "test" || attribute == "cfg(test)" || attribute.starts_with("cfg(all(test,"))
}

/// The name that an item defines.
pub fn name_of(item: &Item) -> Option<&syn::Ident> {
    match item {
        Item::Const(item) => Some(&item.ident),
        Item::Enum(item) => Some(&item.ident),
        Item::Fn(item) => Some(&item.sig.ident),
        Item::Macro(item) => item.ident.as_ref(),
        Item::Static(item) => Some(&item.ident),
        Item::Struct(item) => Some(&item.ident),
        Item::Trait(item) => Some(&item.ident),
        Item::Type(item) => Some(&item.ident),
        Item::Union(item) => Some(&item.ident),
        _ => None,
    }
}

/// Source code without its spaces.
pub fn text(code: impl ToTokens) -> String {
    code.to_token_stream().to_string().replace(' ', "")
}

/// What the `use` items name, and then what each `use` inside another item names.
fn imports_of(items: &[Item]) -> Vec<Import> {
    let (mut uses, mut inner) = (Vec::new(), Vec::new());
    for item in items {
        match item {
            Item::Use(item) => uses.push(item.clone()),
            item => add_uses(item.to_token_stream(), &mut inner),
        }
    }
    let mut imports = Vec::new();
    for item in uses.iter().chain(&inner) {
        add_imports(&item.tree, &[], &item.vis, &mut imports);
    }
    imports
}

fn add_uses(code: TokenStream, uses: &mut Vec<ItemUse>) {
    let tokens = Vec::from_iter(code);
    for (place, token) in tokens.iter().enumerate() {
        match token {
            TokenTree::Group(group) => add_uses(group.stream(), uses),
            TokenTree::Ident(word) if word == "use" => {
                let statement = tokens[place..].split_inclusive(|token| is_mark(token, ';')).next().unwrap();
                // In `impl Trait + use<'a>` the word starts no import, and this fails.
                uses.extend(syn::parse2(statement.iter().cloned().collect()).ok());
            }
            _ => {}
        }
    }
}

fn add_imports(tree: &UseTree, prefix: &[String], visibility: &Visibility, imports: &mut Vec<Import>) {
    let path_to = |last: &syn::Ident| [prefix, &[last.to_string()]].concat();
    let (name, path) = match tree {
        UseTree::Path(path) => return add_imports(&path.tree, &path_to(&path.ident), visibility, imports),
        UseTree::Group(group) => {
            return group.items.iter().for_each(|tree| add_imports(tree, prefix, visibility, imports));
        }
        UseTree::Name(leaf) if leaf.ident == "self" => (prefix.last().cloned(), path_to(&leaf.ident)),
        UseTree::Name(leaf) => (Some(leaf.ident.to_string()), path_to(&leaf.ident)),
        UseTree::Rename(leaf) => (Some(leaf.rename.to_string()), path_to(&leaf.ident)),
        UseTree::Glob(_) => (None, prefix.to_vec()),
    };
    imports.push(Import { name, path, visibility: visibility.clone() });
}

fn is_mark(token: &TokenTree, mark: char) -> bool {
    matches!(token, TokenTree::Punct(punct) if punct.as_char() == mark)
}

/// Each run of words that are joined by `::`, in macros too. A single word is such a run, unless it follows a dot.
pub fn paths_in(code: impl ToTokens) -> Vec<Vec<String>> {
    let tokens = Vec::from_iter(code.to_token_stream());
    let mut paths: Vec<Vec<String>> = Vec::new();
    for (place, token) in tokens.iter().enumerate() {
        match (&tokens[..place], token) {
            (_, TokenTree::Group(group)) => paths.extend(paths_in(group.stream())),
            ([.., before, first, second], TokenTree::Ident(word)) if is_mark(first, ':') && is_mark(second, ':') => {
                if let (TokenTree::Ident(_), Some(path)) = (before, paths.last_mut()) {
                    path.push(word.to_string());
                }
            }
            ([.., before, dot], TokenTree::Ident(_)) if is_mark(dot, '.') && !is_mark(before, '.') => {}
            (_, TokenTree::Ident(word)) => paths.push(vec![word.to_string()]),
            _ => {}
        }
    }
    paths
}

/// Writes a small crate into a folder of this name, and reads it.
pub fn example(folder: &str, files: &[(&str, &str)]) -> Crate {
    let folder = crate::common::compiler::scratch(folder);
    for (name, code) in files {
        let file = folder.join(name);
        fs::create_dir_all(file.parent().unwrap()).unwrap();
        fs::write(file, code).unwrap();
    }
    Crate::read(&folder.join("lib.rs"))
}
