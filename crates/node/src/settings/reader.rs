//! Deserializes located values, so that every refusal has its file, line and key.

use alloc::string::{String, ToString};

use serde::de::value::{MapAccessDeserializer, StrDeserializer};
use serde::de::{DeserializeOwned, DeserializeSeed, Error, MapAccess, SeqAccess, Visitor};
use serde::{Deserializer, forward_to_deserialize_any};
use toml::map::Map;

use super::{Data, Refusal, Value, suggest};
use crate::LEAN;

/// The keys that a table may have besides the fields of the struct that is read from it.
#[derive(Clone, Copy)]
pub enum OtherKeys<'a> {
    /// These, and no others.
    Only(&'a [&'a str]),
    /// Any at all.
    Any,
}

impl OtherKeys<'_> {
    /// No others.
    pub const NONE: Self = Self::Only(&[]);
}

/// Reads settings from `value`.
pub fn read<T: DeserializeOwned>(value: &Value, others: OtherKeys<'_>) -> Result<T, Refusal> {
    T::deserialize(Reader { value, others }).map_err(|refusal| refusal.at(&value.origin))
}

fn read_seed<'de, T: DeserializeSeed<'de>>(seed: T, value: &Value) -> Result<T::Value, Refusal> {
    let reader = Reader { value, others: OtherKeys::NONE };
    seed.deserialize(reader).map_err(|refusal| refusal.at(&value.origin))
}

fn read_scalar<'de, V: Visitor<'de>>(
    scalar: &toml::Value,
    visitor: V,
) -> Result<V::Value, Refusal> {
    match scalar {
        toml::Value::Boolean(flag) => visitor.visit_bool(*flag),
        toml::Value::Integer(number) => visitor.visit_i64(*number),
        toml::Value::Float(number) if number.is_finite() => visitor.visit_f64(*number),
        toml::Value::Float(_) => Err(Refusal::custom("write a finite number")),
        toml::Value::String(text) => visitor.visit_str(text),
        // Firmware is given its dates as text.
        _ if LEAN => Err(Refusal::custom("")),
        date => visitor.visit_string(date.to_string()),
    }
}

struct Reader<'a> {
    value: &'a Value,
    others: OtherKeys<'a>,
}

impl<'de> Deserializer<'de> for Reader<'_> {
    type Error = Refusal;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Refusal> {
        match &self.value.data {
            Data::Scalar(scalar) => read_scalar(scalar, visitor),
            Data::List(items) => visitor.visit_seq(Items { items, taken: 0 }),
            Data::Table(table) => visitor.visit_map(Entries::new(table)),
        }
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Refusal> {
        visitor.visit_some(self)
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        visitor: V,
    ) -> Result<V::Value, Refusal> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_tuple<V: Visitor<'de>>(
        self,
        length: usize,
        visitor: V,
    ) -> Result<V::Value, Refusal> {
        match &self.value.data {
            Data::List(items) if items.len() != length => {
                let hint = if items.len() > length { ", with no decimal comma" } else { "" };
                Err(Refusal::custom(format_args!(
                    "found {} items; write {length}{hint}",
                    items.len()
                )))
            }
            _ => self.deserialize_any(visitor),
        }
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        fields: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Refusal> {
        match &self.value.data {
            Data::Table(table) => {
                visitor.visit_map(Entries::of_struct(table, fields, self.others)?)
            }
            Data::List(_) => Err(Refusal::custom("found a list; write a table of keys")),
            Data::Scalar(scalar) => read_scalar(scalar, visitor),
        }
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &'static str,
        options: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Refusal> {
        if let Data::Table(table) = &self.value.data
            && table.len() == 1
            && table.keys().all(|key| options.contains(&key.as_str()))
        {
            return visitor.visit_enum(MapAccessDeserializer::new(Entries::new(table)));
        }
        let other = || if LEAN { String::new() } else { self.value.to_toml().to_string() };
        let word = self.value.as_str().map_or_else(other, From::from);
        match options.iter().find(|option| option.eq_ignore_ascii_case(word.trim())) {
            Some(option) => visitor.visit_enum(StrDeserializer::new(option)),
            None => {
                let cure = suggest(&word, options.iter().copied());
                Err(Refusal::custom(format_args!("`{word}` is not an option; {cure}")))
            }
        }
    }

    forward_to_deserialize_any! {
        bool i8 i16 i32 i64 u8 u16 u32 u64 f32 f64 char str string bytes byte_buf unit unit_struct
        seq tuple_struct map identifier ignored_any
    }
}

struct Items<'a> {
    items: &'a [Value],
    taken: usize,
}

impl<'de> SeqAccess<'de> for Items<'_> {
    type Error = Refusal;

    fn next_element_seed<T: DeserializeSeed<'de>>(
        &mut self,
        seed: T,
    ) -> Result<Option<T::Value>, Refusal> {
        let Some(item) = self.items.get(self.taken) else { return Ok(None) };
        self.taken += 1;
        read_seed(seed, item).map(Some).map_err(|refusal| refusal.under(self.taken))
    }
}

struct Entries<'a> {
    entries: toml::map::Iter<'a, String, Value>,
    /// The keys to give, if not all.
    fields: Option<&'a [&'a str]>,
    current: Option<(&'a String, &'a Value)>,
}

impl<'a> Entries<'a> {
    fn new(table: &'a Map<String, Value>) -> Self {
        Self { entries: table.iter(), fields: None, current: None }
    }

    fn of_struct(
        table: &'a Map<String, Value>,
        fields: &'a [&'a str],
        others: OtherKeys<'_>,
    ) -> Result<Self, Refusal> {
        if !LEAN
            && let OtherKeys::Only(others) = others
            && let Some((key, value)) = (table.iter())
                .find(|(key, _)| !fields.contains(&key.as_str()) && !others.contains(&key.as_str()))
        {
            let cure = suggest(key, fields.iter().chain(others).copied());
            return Err(Refusal::new(key, format_args!("unknown key; {cure}")).at(&value.origin));
        }
        Ok(Self { fields: Some(fields), ..Self::new(table) })
    }

    fn advance(&mut self) -> Option<&'a str> {
        let is_given = |key: &str| self.fields.is_none_or(|fields| fields.contains(&key));
        self.current = self.entries.find(|(key, _)| is_given(key));
        self.current.map(|(key, _)| key.as_str())
    }
}

impl<'de> MapAccess<'de> for Entries<'_> {
    type Error = Refusal;

    fn next_key_seed<K: DeserializeSeed<'de>>(
        &mut self,
        seed: K,
    ) -> Result<Option<K::Value>, Refusal> {
        self.advance().map(|key| seed.deserialize(StrDeserializer::new(key))).transpose()
    }

    fn next_value_seed<T: DeserializeSeed<'de>>(&mut self, seed: T) -> Result<T::Value, Refusal> {
        let (key, value) = self.current.expect("serde asks for a key before its value");
        read_seed(seed, value).map_err(|refusal| refusal.under(key))
    }
}
