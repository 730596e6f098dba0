//! Values as firmware holds them, so that it needs no reader of TOML.

use alloc::string::ToString;
use alloc::vec::Vec;

use serde::{Deserialize, Serialize};
use toml::map::Map;

use super::value::Origin;
use super::{Data, Value};

/// One value, in postcard. The items of a list follow it, and so do the keys and values of a table.
#[derive(Serialize, Deserialize)]
enum Token<'a> {
    Flag(bool),
    Integer(i64),
    Float(f64),
    /// Also a date.
    Text(&'a str),
    List(usize),
    Table(usize),
}

/// Appends `value` to `bytes`, with each table in the order of its keys.
pub fn pack(value: &toml::Value, bytes: &mut Vec<u8>) {
    let put = |token: Token<'_>, bytes: &mut Vec<u8>| {
        bytes.extend(postcard::to_extend(&token, Vec::new()).unwrap_or_default());
    };
    match value {
        toml::Value::Boolean(flag) => put(Token::Flag(*flag), bytes),
        toml::Value::Integer(number) => put(Token::Integer(*number), bytes),
        toml::Value::Float(number) => put(Token::Float(*number), bytes),
        toml::Value::String(text) => put(Token::Text(text), bytes),
        toml::Value::Datetime(date) => put(Token::Text(&date.to_string()), bytes),
        toml::Value::Array(items) => {
            put(Token::List(items.len()), bytes);
            items.iter().for_each(|item| pack(item, bytes));
        }
        toml::Value::Table(table) => {
            put(Token::Table(table.len()), bytes);
            let mut entries: Vec<_> = table.iter().collect();
            entries.sort_by_key(|(key, _)| *key);
            for (key, value) in entries {
                put(Token::Text(key), bytes);
                pack(value, bytes);
            }
        }
    }
}

/// Takes a value off the front of `bytes`. It frees nothing on its way, so the value lies in one
/// piece of a small heap, and leaves one when it is dropped.
pub fn unpack(bytes: &mut &[u8]) -> Option<Value> {
    unpack_at(bytes, &Origin { source: "firmware".into(), line: None })
}

fn unpack_at(bytes: &mut &[u8], origin: &Origin) -> Option<Value> {
    let data = match take(bytes)? {
        Token::Flag(flag) => Data::Scalar(flag.into()),
        Token::Integer(number) => Data::Scalar(number.into()),
        Token::Float(number) => Data::Scalar(number.into()),
        Token::Text(text) => Data::Scalar(text.into()),
        Token::List(count) => {
            let mut items = Vec::with_capacity(count.min(bytes.len()));
            for _ in 0..count {
                items.push(unpack_at(bytes, origin)?);
            }
            Data::List(items)
        }
        Token::Table(count) => {
            let mut table = Map::new();
            for _ in 0..count {
                let Token::Text(key) = take(bytes)? else { return None };
                table.insert(key.into(), unpack_at(bytes, origin)?);
            }
            Data::Table(table)
        }
    };
    Some(Value { data, origin: origin.clone() })
}

fn take<'a>(bytes: &mut &'a [u8]) -> Option<Token<'a>> {
    let token;
    (token, *bytes) = postcard::take_from_bytes(bytes).ok()?;
    Some(token)
}
