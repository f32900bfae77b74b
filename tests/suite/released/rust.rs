//! The Rust interface: each item that `lib.rs` exports, with its fields, variants, traits and signatures.

use crate::common::compiler::root;
use quote::ToTokens;
use std::fs;
use std::path::Path;
use syn::{Attribute, FnArg, ImplItem, Item, Signature, UseTree, Visibility};

fn items_under(folder: &Path) -> Vec<Item> {
    let mut paths: Vec<_> = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    paths.retain(|path| !path.ends_with("bin") && !path.ends_with("ffi"));
    paths.iter().flat_map(|path| if path.is_dir() { items_under(path) } else { items_in(path) }).collect()
}

fn items_in(file: &Path) -> Vec<Item> {
    syn::parse_file(&fs::read_to_string(file).unwrap()).unwrap().items
}

fn is_public(visibility: &Visibility) -> bool {
    matches!(visibility, Visibility::Public(_))
}

fn names_in(tree: &UseTree) -> Vec<String> {
    match tree {
        UseTree::Path(path) => names_in(&path.tree),
        UseTree::Group(group) => group.items.iter().flat_map(names_in).collect(),
        UseTree::Name(name) => vec![name.ident.to_string()],
        UseTree::Rename(_) | UseTree::Glob(_) => panic!("lib.rs must export each item by its own name"),
    }
}

fn text(tokens: impl ToTokens) -> String {
    tokens.to_token_stream().to_string().replace(' ', "")
}

/// Without the parameters' names, which callers never see.
fn signature(function: &Signature) -> String {
    let types = function.inputs.iter().map(|input| match input {
        FnArg::Receiver(receiver) => text(&receiver.ty),
        FnArg::Typed(typed) => text(&typed.ty),
    });
    format!("{}({}) {}", function.ident, types.collect::<Vec<_>>().join(", "), text(&function.output)).trim().into()
}

/// A type that may grow has a line for each member. One that may not has a single line, so that growing changes it.
fn type_lines(name: &str, attributes: &[Attribute], members: Vec<String>, is_open: bool) -> Vec<String> {
    let has = |word: &'static str| attributes.iter().filter(move |attribute| attribute.path().is_ident(word));
    let mut lines = vec![format!("type {name}")];
    if is_open || has("non_exhaustive").count() > 0 {
        lines.extend(members.iter().map(|member| format!("{name} has {member}")));
    } else {
        lines.push(format!("{name} is {}", members.join(", ")));
    }
    for derive in has("derive") {
        lines.extend(text(&derive.meta.require_list().unwrap().tokens).split(',').map(|t| format!("{name}: {t}")));
    }
    lines
}

fn lines_of(item: &Item, is_exported: impl Fn(&str) -> bool) -> Vec<String> {
    let wanted = |visibility, name| is_public(visibility) && is_exported(&text(name));
    match item {
        Item::Const(item) if wanted(&item.vis, &item.ident) => vec![format!("{}: {}", item.ident, text(&item.ty))],
        Item::Type(item) if wanted(&item.vis, &item.ident) => vec![format!("{} = {}", item.ident, text(&item.ty))],
        Item::Fn(item) if wanted(&item.vis, &item.sig.ident) => vec![signature(&item.sig)],
        Item::Struct(item) if wanted(&item.vis, &item.ident) => {
            let public = item.fields.iter().filter(|field| is_public(&field.vis));
            let fields: Vec<String> =
                public.map(|field| format!("{}:{}", text(&field.ident), text(&field.ty))).collect();
            let has_private = fields.len() < item.fields.len();
            type_lines(&text(&item.ident), &item.attrs, fields, has_private)
        }
        Item::Enum(item) if wanted(&item.vis, &item.ident) => {
            let variants = item.variants.iter().map(|variant| text(&variant.ident) + &text(&variant.fields));
            type_lines(&text(&item.ident), &item.attrs, variants.collect(), false)
        }
        Item::Impl(item) if is_exported(&text(&item.self_ty)) => {
            let name = text(&item.self_ty);
            let members = item.items.iter().filter_map(|member| match member {
                ImplItem::Fn(f) if is_public(&f.vis) => Some(format!("{name}::{}", signature(&f.sig))),
                ImplItem::Const(c) if is_public(&c.vis) => Some(format!("{name}::{}: {}", c.ident, text(&c.ty))),
                _ => None,
            });
            members.chain(item.trait_.iter().map(|named| format!("{name}: {}", text(&named.1)))).collect()
        }
        _ => Vec::new(),
    }
}

#[test]
fn every_item_stays() {
    let exports = items_in(&root().join("src/lib.rs")).into_iter().flat_map(|item| match item {
        Item::Use(item) if is_public(&item.vis) => names_in(&item.tree),
        _ => Vec::new(),
    });
    let exports: Vec<String> = exports.collect();
    let is_exported = |name: &str| exports.iter().any(|export| export == name);
    let items = items_under(&root().join("src"));
    super::check("rust.txt", &items.iter().flat_map(|item| lines_of(item, is_exported)).collect::<Vec<_>>());
}
