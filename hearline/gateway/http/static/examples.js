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

export const BUILTINS = {
  boolean: "yes please",
  digits: "four one double five",
  number: "twelve hundred",
  currency: "eighteen dollars and four cents",
  date: "july fourth nineteen seventy six",
  time: "half past six p m",
  phone: "five five five one two one two",
  zipcode: "nine oh two one oh",
  alphanum: "alpha bravo seven",
  creditcard: "four two four two four two four two four two four two four two four two",
  ccexpdate: "june twenty thirty",
  transcribe: "my parcel has not arrived",
};
