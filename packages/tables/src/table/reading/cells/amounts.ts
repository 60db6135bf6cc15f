import type { DecimalMark } from '../../locale.js'
import { isCurrencyCode } from './currencies.js'

const SIGNED = /^(?:\((.*)\)|[-−](.*)|(.*)-|\+?(.*))$/s
const NUMBER_PATTERNS = {
  '.': /^(\d*|[1-9]\d{0,2}([, '’\u00a0\u2009\u202f])(?:\d{2,3}\2)*\d{3})(?:\.(\d*))?([eE][-+]?\d+)?$/,
  ',': /^(\d*|[1-9]\d{0,2}([. '’\u00a0\u2009\u202f])(?:\d{3}\2)*\d{3})(?:,(\d*))?([eE][-+]?\d+)?$/,
}
const FULL_WIDTH = /[＋-９]/g
const MAX_LENGTH = 400
// In "12.–" and "12,-" the dash means "no cents". It is not a minus sign.
const NO_CENTS = /(?<=\d[.,])[-–—]{1,2}$/
const CURRENCY = '[A-Z]{0,2}\\p{Sc}|[A-Z]{3}|S?Fr\\.?|kr\\.?|zł|Kč|Ft|TL|R[ps]\\.?|RM'
const CURRENCY_FIRST = new RegExp(`^([-−+(]?)\\s?(${CURRENCY})\\s*(\\S.*)$`, 'u')
const CURRENCY_LAST = new RegExp(`^(.*?[\\d)\\-–—])\\s?(${CURRENCY})([-)]?)$`, 'u')
const DASH_FOR_ZERO = new RegExp(`^(?:(${CURRENCY})\\s*[-–]|[-–]\\s*(${CURRENCY}))$`, 'u')
/** Rules out most words, dates and times quickly. */
const NOT_AN_AMOUNT = /[a-z]{3}|\d[-/:]\d/

/** The number that a text means under each decimal mark. Each reading has a point and no thousands separators. */
export type Amount = Record<DecimalMark, string | undefined> & { currency: string | undefined }

/** Returns `undefined` if the text is not a number under either decimal mark. */
export function parseAmount(text: string): Amount | undefined {
  if (text.length > MAX_LENGTH || NOT_AN_AMOUNT.test(text)) return undefined
  if (!/[\d０-９]/.test(text)) return /[-–]/.test(text) ? accountingZero(text) : undefined
  const { number, currency } = splitCurrency(text.replace(FULL_WIDTH, (wide) => wide.normalize('NFKC')))
  const [, bracketed, afterMinus, beforeMinus, positive] = SIGNED.exec(number.replace(NO_CENTS, ''))!
  const digits = (positive ?? bracketed ?? afterMinus ?? beforeMinus)!
  const sign = positive === undefined ? '-' : ''
  const [point, comma] = [normalizeDigits(sign, digits, '.'), normalizeDigits(sign, digits, ',')]
  return (point ?? comma) === undefined ? undefined : { '.': point, ',': comma, currency }
}

/** The accounting format shows 0 as a dash beside the currency. */
function accountingZero(text: string): Amount | undefined {
  const [, before, after] = DASH_FOR_ZERO.exec(text) ?? []
  const currency = before ?? after
  const isCurrency = currency !== undefined && (!/^[A-Z]{3}$/.test(currency) || isCurrencyCode(currency))
  return isCurrency ? { '.': '0', ',': '0', currency } : undefined
}

function normalizeDigits(sign: string, digits: string, mark: DecimalMark): string | undefined {
  const [, whole, , fraction, exponent = ''] = NUMBER_PATTERNS[mark].exec(digits) ?? []
  if (!whole && !fraction) return undefined
  return `${sign}${whole!.replace(/\D/g, '') || '0'}${fraction ? `.${fraction}` : ''}${exponent}`
}

function splitCurrency(text: string): { number: string; currency?: string } {
  const [, before, currency, after] = CURRENCY_FIRST.exec(text) ?? CURRENCY_LAST.exec(text) ?? []
  if (currency === undefined) return { number: text }
  const isUnit = /^[A-Z]{3}$/.test(currency) && !isCurrencyCode(currency)
  return isUnit ? { number: text } : { number: before! + after!, currency }
}
