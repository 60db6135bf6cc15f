// A digit mask is a number format that displays a number as a code, such as `00000`, `"INV-"000` or `0#" "##" "##`.

/** Each item is literal text or a digit placeholder. A placeholder shows its `filler` if no digit is left for it. */
type DigitMask = readonly (string | { filler: string })[]

const CONDITION = /^\[(<=?|>=?|=)(\d+)\]$/
const PLACEHOLDER = /^(?:[0#?]|General)$/i

/** Returns the literal text that a token of a format displays. */
export function literalTextOf(token: string): string {
  if (token.length === 1) return token
  if (token.startsWith('"')) return token.slice(1, -1)
  if (token.startsWith('\\')) return token.slice(1)
  return /^\[\$([^-\]]*)/.exec(token)?.[1] ?? ''
}

/**
 * Creates a function that displays a number as a code. Returns `undefined` if no section of the format is a digit mask.
 */
export function createMaskFormatter(
  sections: readonly string[][],
): ((number: number) => string | undefined) | undefined {
  // Without conditions, the later sections are for negative numbers, zero and text.
  const last = sections.findIndex((tokens) => !tokens.some((token) => CONDITION.test(token)))
  const choices = sections.slice(0, last < 0 ? undefined : last + 1).map((tokens) => ({
    condition: tokens.map((token) => CONDITION.exec(token)).find(Boolean),
    mask: parseMask(tokens),
  }))
  if (choices.every(({ mask }) => !mask)) return undefined
  return (number) => {
    const mask = choices.find(
      ({ condition }) => !condition || meetsCondition(number, condition[1]!, Number(condition[2])),
    )?.mask
    return mask && Number.isSafeInteger(number) && number >= 0 ? applyMask(number, mask) : undefined
  }
}

function meetsCondition(number: number, operator: string, bound: number): boolean {
  return operator.includes(number < bound ? '<' : number > bound ? '>' : '=')
}

/** A digit mask adds digits, or puts text between them. Any other format displays a quantity. */
function parseMask(tokens: readonly string[]): DigitMask | undefined {
  if (tokens.some((token) => /^(?:[.,%/@]|E[-+])$/i.test(token))) return undefined
  const mask = tokens.map((token) =>
    PLACEHOLDER.test(token) ? { filler: token === '0' ? '0' : '' } : literalTextOf(token),
  )
  const first = mask.findIndex((piece) => typeof piece !== 'string')
  const last = mask.findLastIndex((piece) => typeof piece !== 'string')
  const addsDigits = mask.some((piece, at) =>
    typeof piece === 'string' ? at < last && /\d/.test(piece) : at < last && piece.filler === '0',
  )
  // A space between groups of three digits is a thousands separator.
  const isGrouped = mask.slice(first, last).some((piece) => typeof piece === 'string' && piece.trim() !== '')
  return first >= 0 && (addsDigits || isGrouped) ? mask : undefined
}

function applyMask(number: number, mask: DigitMask): string {
  const digits = [...String(number)]
  const first = mask.findIndex((piece) => typeof piece !== 'string')
  let text = ''
  for (let at = mask.length - 1; at >= 0; at--) {
    const piece = mask[at]!
    text =
      (typeof piece === 'string' ? piece : (at === first ? digits.join('') : digits.pop()) || piece.filler) +
      text
  }
  return text.trim()
}
