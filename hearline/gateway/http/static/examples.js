// What the console offers before the user has written anything.

export const SAMPLE_SENTENCE = "please move five hundred dollars from checking to savings";

export const OWN_GRAMMAR = `#ABNF 1.0 UTF-8;
language en-US;
tag-format <semantics/1.0>;
root $order;

$order = [i would like] a $size $drink [please] {
    out.size = rules.size;
    out.drink = rules.drink;
};
$size = small | medium | large;
$drink = coffee | tea | hot chocolate;
`;

const LENGTH = { length: "Length", minlength: "Shortest", maxlength: "Longest" };
const range = (form) => ({ minallowed: `Lowest${form}`, maxallowed: `Highest${form}` });

// For each type: what to say, what to key, and the labels of its parameters.
export const BUILTINS = {
  boolean: { say: "yes please", key: "1", parameters: { y: "DTMF digit for yes", n: "DTMF digit for no" } },
  digits: { say: "four one double five", key: "4155", parameters: LENGTH },
  number: {
    say: "twelve hundred",
    key: "3*14",
    parameters: { ...range(""), granularityallowed: "A multiple of", maxdecimal: "Most decimals" },
  },
  currency: {
    say: "eighteen dollars and four cents",
    key: "18*04",
    parameters: { ...range(""), granularityallowed: "A multiple of" },
  },
  date: { say: "july fourth nineteen seventy six", key: "19760704", parameters: range(", yyyymmdd") },
  time: { say: "half past six p m", key: "1830", parameters: { ...range(", hhmm"), granularityallowed: "Step in minutes" } },
  phone: {
    say: "five five five one two one two",
    key: "5551212",
    parameters: { ...LENGTH, minextension: "Lowest extension", maxextension: "Highest extension" },
  },
  zipcode: { say: "nine oh two one oh", key: "90210", parameters: { length: "Length" } },
  alphanum: { say: "alpha bravo seven", key: "227", parameters: LENGTH },
  creditcard: {
    say: "four two four two four two four two four two four two four two four two",
    key: "4242424242424242",
    parameters: { length: "Length", typesallowed: "Cards, as visa+amex" },
  },
  ccexpdate: { say: "june twenty thirty", key: "0630", parameters: { referencedate: "Counted from, yyyymmdd" } },
  transcribe: { say: "my parcel has not arrived", parameters: {} },
};
