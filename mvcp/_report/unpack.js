// Columns of numbers, from the text that packing.py makes of them.

const BASE64 = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";

function unpack({ unit, text }) {
  const digits = new Uint8Array(128);
  [...BASE64].forEach((letter, digit) => (digits[letter.charCodeAt(0)] = digit));
  const values = [];
  for (let i = 0, sum = 0, code = 0, weight = 1; i < text.length; i++) {
    const digit = digits[text.charCodeAt(i)];
    code += (digit & 31) * weight;
    weight *= 32;
    if (digit & 32) continue;
    if (code) sum += code % 2 ? (code - 1) / 2 : -code / 2;
    values.push(code ? sum * unit : NaN);
    [code, weight] = [0, 1];
  }
  return values;
}

const unpackAll = (columns) => Object.fromEntries(Object.entries(columns).map(([name, packed]) => [name, unpack(packed)]));
