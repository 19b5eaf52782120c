//! `hybc lsp`, driven over standard input and output.

mod client;
mod features;
mod files;
mod networks;
mod protocol;
mod transitions;

/// `𝛼` is two UTF-16 code units and four bytes; `τ` is one and two.
const MODEL: &str = "step 0.5\r
# How *fast* it decays.
param 𝛼 = 2, τ = 1 / 𝛼
var größe
automaton tür {
  mode zu { größe' = -𝛼 * größe / τ  when größe < 1 goto offen }
  mode offen { größe' = 0 }
}
init tür.zu { größe = 3 }
scenario träge { τ = 9 }
property endet: F<=4 G<=1 tür.offen
  expect true in default
";

const NONE: [&str; 0] = [];
const USER: &str = "include \"lib/rates.hyb\"\nstep rate";
