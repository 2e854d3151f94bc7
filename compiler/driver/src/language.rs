//! The languages that the driver knows. A new one is a row here.

use std::path::Path;

use riftvm_front::FrontEnd;

macro_rules! languages {
    ($($(#[$doc:meta])* $member:ident $name:literal $extension:literal $front_end:expr;)*) => {
        /// A source language.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[non_exhaustive]
        pub enum Language { $($(#[$doc])* $member,)* }

        impl Language {
            /// Every language.
            pub const ALL: &[Language] = &[$(Language::$member),*];

            /// The name that `--lang` takes.
            pub fn name(self) -> &'static str {
                match self { $(Language::$member => $name,)* }
            }

            /// The extension of its files, without the dot.
            pub fn extension(self) -> &'static str {
                match self { $(Language::$member => $extension,)* }
            }

            pub(crate) fn front_end(self) -> Option<FrontEnd> {
                match self { $(Language::$member => $front_end,)* }
            }
        }
    };
}

languages! {
    /// KernRift.
    KernRift "kernrift" "kr" Some(riftvm_kernrift::compile);
    /// ik.
    Ik "ik" "ik" Some(riftvm_ik::compile);
    /// NURL.
    Nurl "nurl" "nu" Some(riftvm_nurl::compile);
    /// Zig of January 2016.
    Zig "zig" "zig" Some(riftvm_zig::compile);
    /// Ferrule.
    Ferrule "ferrule" "fe" Some(riftvm_ferrule::compile);
    /// The text form of the bytecode.
    Rasm "rasm" "rasm" None;
}

impl Language {
    /// Whether its foreign functions can only be declared with 64-bit integers, and so need adapting.
    pub(crate) fn has_only_wide_integers(self) -> bool {
        self == Language::Nurl
    }

    /// The language that a file's extension stands for, in either case.
    pub fn of(path: &Path) -> Option<Language> {
        let extension = path.extension()?;
        Language::ALL.iter().copied().find(|language| extension.eq_ignore_ascii_case(language.extension()))
    }
}
