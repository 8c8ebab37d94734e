//! The declarations of the keys as a JSON Schema, for editors.

use alloc::{format, string::String, vec, vec::Vec};
use serde::{Serialize, Serializer};

use super::key::{Absence, Form, Key, Keys, each_key, each_variant};
use crate::units::{Kind, NUMBER};

pub(super) enum Json {
    Flag(bool),
    Integer(i64),
    Number(f64),
    Text(String),
    List(Vec<Json>),
    Object(Vec<Member>),
}

type Member = (&'static str, Json);

impl Serialize for Json {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Flag(flag) => serializer.serialize_bool(*flag),
            Self::Integer(number) => serializer.serialize_i64(*number),
            Self::Number(number) => serializer.serialize_f64(*number),
            Self::Text(text) => serializer.serialize_str(text),
            Self::List(items) => serializer.collect_seq(items),
            Self::Object(members) => serializer.collect_map(members.iter().map(|(name, value)| (name, value))),
        }
    }
}

pub(super) fn of_case(keys: Keys) -> Json {
    let heading =
        [("$schema", text("http://json-schema.org/draft-07/schema#")), ("title", text("A case for permeate"))];
    Json::Object(heading.into_iter().chain(table(None, keys, NUMBER)).collect())
}

fn text(text: &str) -> Json {
    Json::Text(text.into())
}

fn texts<'a>(all: impl IntoIterator<Item = &'a str>) -> Json {
    Json::List(all.into_iter().map(text).collect())
}

/// `tag` is a variant's key and name.
fn table(tag: Option<(&'static str, &str)>, keys: Keys, kind: Kind) -> Vec<Member> {
    let tagged = tag.map(|(key, name)| (key, Json::Object(vec![("const", text(name))])));
    let properties = tagged.into_iter().chain(each_key(keys).map(|key| (key.name, of_key(key, kind))));
    let required = each_key(keys).filter(|key| key.absence == Absence::Refused).map(|key| key.name);
    vec![
        ("type", text("object")),
        ("properties", Json::Object(properties.collect())),
        ("required", texts(tag.map(|(key, _)| key).into_iter().chain(required))),
        ("additionalProperties", Json::Flag(false)),
    ]
}

fn of_key(key: &Key, inherited: Kind) -> Json {
    let kind = key.kind.unwrap_or(inherited);
    let mut about = String::from(key.about);
    if kind != NUMBER && (key.kind.is_some() || matches!(key.form, Form::Quantity)) {
        about += &format!(" Plain numbers are in {}.", kind.units[0]);
    }
    let default = match key.absence {
        Absence::Number(default) => Some(Json::Number(default)),
        Absence::Flag(default) => Some(Json::Flag(default)),
        Absence::Choice(default) => Some(text(default)),
        Absence::Allowed | Absence::Refused => None,
    };
    let notes = [("description", Json::Text(about))].into_iter().chain(default.map(|default| ("default", default)));
    Json::Object(notes.chain(of_form(key.form, kind)).collect())
}

fn of_form(form: Form, kind: Kind) -> Vec<Member> {
    let of_type = |name: &str| ("type", text(name));
    let inner = |form: &Form| Json::Object(of_form(*form, kind));
    match form {
        Form::Quantity => vec![("type", texts(["number", "string"]))],
        Form::Integer(low, high) => {
            vec![of_type("integer"), ("minimum", Json::Integer(low)), ("maximum", Json::Integer(high))]
        }
        Form::Flag => vec![of_type("boolean")],
        Form::Text => vec![of_type("string")],
        Form::Choice(choices) => vec![("enum", texts(choices.iter().copied()))],
        Form::List(form) => vec![of_type("array"), ("items", inner(form))],
        Form::Triple(form) => {
            vec![
                of_type("array"),
                ("items", inner(form)),
                ("minItems", Json::Integer(3)),
                ("maxItems", Json::Integer(3)),
            ]
        }
        Form::Table(keys) => table(None, keys, kind),
        Form::ByName(form) => vec![of_type("object"), ("additionalProperties", inner(form))],
        Form::Variants(tag, variants) => {
            let variants = each_variant(variants).map(|variant| {
                let mut members = table(Some((tag, variant.name)), variant.keys, kind);
                members.push(("description", text(variant.about)));
                Json::Object(members)
            });
            vec![("oneOf", Json::List(variants.collect()))]
        }
        Form::AnyOf(forms) => vec![("anyOf", Json::List(forms.iter().map(inner).collect()))],
    }
}
