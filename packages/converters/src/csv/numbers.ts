import type { Row } from './scanner.js'
import type { Sheet } from './sheet.js'

type Mark = '.' | ','

const SIGNED = /^(?:\((.*)\)|[-−](.*)|(.*)-|\+?(.*))$/s
const SPELLINGS = {
  '.': /^(\d*|[1-9]\d{0,2}([, '’\u00a0\u2009\u202f])(?:\d{2,3}\2)*\d{3})(?:\.(\d*))?([eE][-+]?\d+)?$/,
  ',': /^(\d*|[1-9]\d{0,2}([. '’\u00a0\u2009\u202f])(?:\d{3}\2)*\d{3})(?:,(\d*))?([eE][-+]?\d+)?$/,
}
const FULL_WIDTH = /[＋-９]/g
const LONGEST = 400
/** Short enough to be exact, and without the three decimals that could be thousands. */
export const CLEAN_NUMBER = /^-?\d{1,15}(?:\.(?:\d\d?|\d{4,}))?$/
const IN_DOUBT = /^-?[1-9]\d{0,2}\.\d{3}$/

/** The number that a text spells if `mark` is the decimal mark, with a point and no thousands marks. */
function spell(text: string, mark: Mark): string | undefined {
  if (text.length > LONGEST) return undefined
  const [, bracketed, afterMinus, beforeMinus, positive] = SIGNED.exec(
    text.replace(FULL_WIDTH, (wide) => wide.normalize('NFKC')),
  )!
  const match = SPELLINGS[mark].exec((positive ?? bracketed ?? afterMinus ?? beforeMinus)!)
  const [, whole, , fraction, exponent = ''] = match ?? []
  if (!whole && !fraction) return undefined
  const sign = positive === undefined ? '-' : ''
  return `${sign}${whole!.replace(/\D/g, '') || '0'}${fraction ? `.${fraction}` : ''}${exponent}`
}

function decimalMark(text: string): Mark | undefined {
  if (CLEAN_NUMBER.test(text)) return text.includes('.') ? '.' : undefined
  if (IN_DOUBT.test(text)) return undefined
  const [point, comma] = [spell(text, '.'), spell(text, ',')]
  if ((point === undefined) === (comma === undefined)) return undefined
  return point === undefined ? ',' : '.'
}

/** Gives a function that respells a column's numbers as JSON has them, and gives `undefined` for other text. */
export function numberSpeller(
  sheet: Sheet,
  index: number,
  isWhole: boolean,
): (text: string, row: Row) => string | undefined {
  const marks = sheet.conventions(decimalMark, index)
  return (text, row) => {
    // Programs write 1.234 as JSON does. Semicolons are the sign of a locale with decimal commas.
    if (sheet.delimiter !== ';' && IN_DOUBT.test(text) && !marks().includes(',')) return text
    const [point, comma] = [spell(text, '.'), spell(text, ',')]
    if (point === undefined || comma === undefined || point === comma) return point ?? comma
    // What is left has one mark before three digits: 1,234 or 1.234.
    const shown = marks()
    if (shown.length === 1) return shown[0] === '.' ? point : comma
    const hasPoint = text.includes('.')
    if (isWhole) return hasPoint ? comma : point
    const [small, large] = hasPoint ? [point, comma] : [comma, point]
    throw sheet.refuse(
      'FST_CONNEG_AMBIGUOUS_VALUE',
      row,
      index,
      `could be ${large} or ${small}, and no other number settles whether its mark is a decimal one. Write ${large} or ${small}0`,
    )
  }
}
