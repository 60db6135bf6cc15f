const SYMBOL = /[A-Z]{0,2}\p{Sc}/u
const TRAILING_CODE =
  /(?:^|[^A-Za-z])([A-Z]{3})$|[([] ?([A-Za-z]{3}) ?[)\]]$|(?:[\s_](eur|usd|gbp|chf)|(Eur|Usd|Gbp|Chf))$/
let codes: ReadonlySet<string> | undefined
const symbols = new Map<string, string>([['CHF', 'Fr']])
const SYMBOLS_IN_LETTERS: Record<string, string> = { '₺': 'TL', '₹': 'Rs' }

/** Whether a text is an ISO 4217 currency code. */
export function isCurrencyCode(text: string): boolean {
  return (codes ??= new Set(Intl.supportedValuesOf('currency'))).has(text)
}

/** Returns the currency in a column's name: `Amount (EUR)`, `Betrag in CHF`, `Price €`. */
export function currencyIn(name: string): string | undefined {
  const end = name.slice(-40)
  const code = TRAILING_CODE.exec(end)?.slice(1).find(Boolean)?.toUpperCase()
  return code !== undefined && isCurrencyCode(code) ? code : SYMBOL.exec(end)?.[0]
}

/** Whether two symbols or codes can mean the same currency: `$` may be `USD` or `CAD`, but never `EUR`. */
export function mayBeSameCurrency(one: string, other: string): boolean {
  if (one === other) return true
  if (isCurrencyCode(one) && isCurrencyCode(other)) return false
  const [a, b] = [partsOf(one), partsOf(other)]
  return a.sign === b.sign && (a.country.startsWith(b.country) || b.country.startsWith(a.country))
}

/** Splits a currency into a country prefix and a symbol. `CAD`, `CA$` and `C$` all have the symbol `$`. */
function partsOf(currency: string): { country: string; sign: string } {
  const isCode = isCurrencyCode(currency)
  const [, country = '', sign = ''] = /^([A-Z]*(?=\p{Sc})|S(?=Fr))?(.*?)\.?$/u.exec(
    isCode ? symbolOf(currency) : currency,
  )!
  return {
    country: sign === 'Fr' ? '' : country || (isCode ? currency : ''),
    sign: SYMBOLS_IN_LETTERS[sign] ?? sign.normalize('NFKC'),
  }
}

function symbolOf(currency: string): string {
  if (!symbols.has(currency)) {
    const format = new Intl.NumberFormat('en', {
      style: 'currency',
      currency,
      currencyDisplay: 'narrowSymbol',
    })
    symbols.set(currency, format.formatToParts(0).find(({ type }) => type === 'currency')!.value)
  }
  return symbols.get(currency)!
}
