//! What can be piped into a built-in, so that the editor offers only those that fit.

use crate::types::{ScalarType, Type};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Input {
    Anything,
    /// It has no arguments, or stands only inside another operator.
    Nothing,
    /// A relation or a list.
    Collection,
    /// A collection or a tuple.
    Container,
    /// A collection, a tuple or a computed function.
    Mappable,
    /// A computed function.
    Function,
    /// A database of collections.
    Members,
    /// A scalar of any type.
    Scalar,
    Only(ScalarType),
    Number,
    /// A number or a duration.
    Signed,
    /// A date or a timestamp.
    Time,
    NumberOrText,
    TimeOrText,
}

impl Input {
    pub fn accepts(self, ty: &Type) -> bool {
        match (self, ty) {
            (Input::Nothing, _) => false,
            (Input::Anything, _) | (_, Type::Unknown | Type::Nothing) => true,
            (_, Type::Domain(domain)) => self.accepts(&domain.base),
            (Input::Collection, Type::List(_) | Type::Relation(_) | Type::Group(_)) => true,
            (Input::Collection, Type::Range { bound, .. }) => {
                matches!(**bound, Type::Int | Type::Date)
            }
            (Input::Container | Input::Mappable, _) => {
                matches!(ty, Type::Tuple(_)) || Input::Collection.accepts(ty)
            }
            (Input::Members, Type::Tuple(tuple)) => tuple
                .fields
                .iter()
                .all(|member| Input::Collection.accepts(&member.ty)),
            (Input::Scalar, _) => ty.is_scalar(),
            (Input::Only(scalar), _) => ty.scalar() == Some(scalar),
            (Input::Number | Input::Signed | Input::NumberOrText, _) if ty.is_number() => true,
            (Input::NumberOrText | Input::TimeOrText, Type::String)
            | (Input::Signed, Type::Duration)
            | (Input::Time | Input::TimeOrText, Type::Date | Type::Timestamp) => true,
            _ => false,
        }
    }

    /// Whether it takes a computed function, which has no [`Type`].
    pub fn accepts_function(self) -> bool {
        matches!(self, Input::Mappable | Input::Function)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::builtins::find;
    use crate::value::test_types::{list, optional, tuple};

    #[test]
    fn a_pipe_offers_what_fits() {
        let ints = list(Type::Int);
        for (ty, fits, misfits) in [
            (ints.clone(), "filter sum take", "len join desc tabulate string"),
            (tuple([("a", ints)]), "join map extend", "take abs"),
            (tuple([("a", Type::Int)]), "keys", "join"),
            (Type::String, "len int date least", "count year"),
            (Type::Duration, "abs string", "round year"),
            (optional(Type::Int), "defined", "abs"),
        ] {
            let accepts = |name| find(name).unwrap().input.accepts(&ty);
            assert!(fits.split(' ').all(accepts), "{ty:?}");
            assert!(!misfits.split(' ').any(accepts), "{ty:?}");
        }
    }
}
