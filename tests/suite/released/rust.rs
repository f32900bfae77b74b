//! The Rust interface: each item that `lib.rs` exports, with its fields, variants, traits and signatures.
//!
//! An export is followed to the item that it names. So a private type of the same name is free to change, and a public
//! one is free to move to another module. What is marked `#[doc(hidden)]` in `lib.rs` is not promised.

use crate::common::compiler::root;
use crate::modules::{self, Crate, ModuleId, ROOT, Target, name_of, paths_in, text};
use quote::ToTokens;
use syn::{Attribute, FnArg, ImplItem, Item, ItemImpl, Signature, Type, Visibility};

struct Export {
    name: String,
    target: Target,
}

fn is_public(visibility: &Visibility) -> bool {
    matches!(visibility, Visibility::Public(_))
}

fn exports_of(library: &Crate) -> Vec<Export> {
    let lib = &library.modules[ROOT];
    let is_hidden = |name: &str| {
        let mut hidden = lib.items.iter().filter(|item| text(item).contains("#[doc(hidden)]"));
        hidden.any(|item| paths_in(item).iter().any(|path| path.last().unwrap() == name))
    };
    let mut exports = Vec::new();
    for import in lib.imports.iter().filter(|import| is_public(&import.visibility)) {
        let name = import.name.clone().expect("lib.rs must export each item by name");
        match library.resolve(ROOT, &import.path) {
            _ if is_hidden(&name) => {}
            Some(target @ Target::Item { .. }) => exports.push(Export { name, target }),
            _ => panic!("lib.rs exports {name}, which is no item that is written out in this crate"),
        }
    }
    exports
}

/// A module, in which paths are read.
struct Scope<'a> {
    library: &'a Crate,
    exports: &'a [Export],
    module: ModuleId,
}

impl Scope<'_> {
    fn public_name(&self, target: &Target) -> Option<&str> {
        self.exports.iter().find(|export| export.target == *target).map(|export| export.name.as_str())
    }

    fn public_name_of_path(&self, path: &[String]) -> Option<&str> {
        self.public_name(&self.library.resolve(self.module, path)?)
    }

    /// Code as a user would write it, with no path through a private module.
    fn spelled(&self, code: impl ToTokens) -> String {
        let mut spelled = text(&code);
        for path in paths_in(&code).iter().filter(|path| path.len() > 1) {
            if let Some(name) = self.public_name_of_path(path) {
                spelled = spelled.replace(&path.join("::"), name);
            }
        }
        spelled
    }

    /// Whether the code names an item of this crate that a user cannot name.
    fn names_a_private_item(&self, code: impl ToTokens) -> bool {
        let mut targets = paths_in(code).into_iter().filter_map(|path| self.library.resolve(self.module, &path));
        targets.any(|target| self.public_name(&target).is_none())
    }

    /// Without the parameters' names, which callers never see.
    fn signature(&self, name: &str, function: &Signature) -> String {
        let types = function.inputs.iter().map(|input| match input {
            FnArg::Receiver(receiver) => self.spelled(&receiver.ty),
            FnArg::Typed(typed) => self.spelled(&typed.ty),
        });
        format!("{name}({}) {}", types.collect::<Vec<_>>().join(", "), self.spelled(&function.output)).trim().into()
    }

    fn lines_of(&self, item: &Item) -> Vec<String> {
        if let Item::Impl(block) = item {
            return self.impl_lines(block);
        }
        let target = name_of(item).map(|name| Target::Item { module: self.module, name: name.to_string() });
        let Some(name) = target.and_then(|target| self.public_name(&target)) else { return Vec::new() };
        match item {
            Item::Const(item) => vec![format!("{name}: {}", self.spelled(&item.ty))],
            Item::Type(item) => vec![format!("{name} = {}", self.spelled(&item.ty))],
            Item::Fn(item) => vec![self.signature(name, &item.sig)],
            Item::Struct(item) => {
                let public = item.fields.iter().filter(|field| is_public(&field.vis));
                let fields: Vec<String> =
                    public.map(|field| format!("{}:{}", text(&field.ident), self.spelled(&field.ty))).collect();
                let has_private = fields.len() < item.fields.len();
                type_lines(name, &item.attrs, fields, has_private)
            }
            Item::Enum(item) => {
                let variants =
                    item.variants.iter().map(|variant| text(&variant.ident) + &self.spelled(&variant.fields));
                type_lines(name, &item.attrs, variants.collect(), false)
            }
            // One line holds all its methods, since one more would break those who implement it.
            Item::Trait(item) => {
                let method = |member: &syn::TraitItem| match member {
                    syn::TraitItem::Fn(f) => self.signature(&f.sig.ident.to_string(), &f.sig),
                    other => text(other),
                };
                vec![format!("trait {name}: {}", Vec::from_iter(item.items.iter().map(method)).join("; "))]
            }
            _ => panic!("{name} is a kind of item that this test cannot list yet"),
        }
    }

    fn impl_lines(&self, block: &ItemImpl) -> Vec<String> {
        let Type::Path(own) = &*block.self_ty else { return Vec::new() };
        let path = Vec::from_iter(own.path.segments.iter().map(|segment| segment.ident.to_string()));
        let Some(name) = self.public_name_of_path(&path) else { return Vec::new() };
        match &block.trait_ {
            Some((_, implemented, _)) if self.names_a_private_item(implemented) => Vec::new(),
            Some((_, implemented, _)) => vec![format!("{name}: {}", self.spelled(implemented))],
            None => Vec::from_iter(block.items.iter().filter_map(|member| match member {
                ImplItem::Fn(f) if is_public(&f.vis) => {
                    Some(self.signature(&format!("{name}::{}", f.sig.ident), &f.sig))
                }
                ImplItem::Const(c) if is_public(&c.vis) => {
                    Some(format!("{name}::{}: {}", c.ident, self.spelled(&c.ty)))
                }
                _ => None,
            })),
        }
    }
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

fn interface(library: &Crate) -> Vec<String> {
    let exports = exports_of(library);
    let mut lines = Vec::new();
    for (id, module) in library.modules.iter().enumerate() {
        let scope = Scope { library, exports: &exports, module: id };
        lines.extend(module.items.iter().flat_map(|item| scope.lines_of(item)));
    }
    lines
}

#[test]
fn every_item_stays() {
    super::check("rust.txt", &interface(&Crate::read(&root().join("src/lib.rs"))));
}

#[test]
fn an_export_is_listed_with_its_methods_and_without_its_namesake() {
    let methods = "use crate::outer::Link as Own;
        struct Secret;
        impl Own { pub fn faster(&self) -> crate::Link {} fn private(&self) {} }
        impl From<f64> for Own {}
        impl From<Secret> for Own {}";
    let library = modules::example(
        "exports",
        &[
            ("lib.rs", "mod methods; mod namesake; mod outer; pub use outer::Link;"),
            ("outer/mod.rs", "mod inner; pub use inner::Link;"),
            ("outer/inner.rs", "pub struct Link { pub rate: f64 }"),
            ("methods.rs", methods),
            ("namesake.rs", "pub struct Link { pub hops: u8 } impl Link { pub fn count(&self) {} }"),
        ],
    );
    assert_eq!(interface(&library), ["Link::faster(&Self) ->Link", "Link: From<f64>", "type Link", "Link is rate:f64"]);
}
