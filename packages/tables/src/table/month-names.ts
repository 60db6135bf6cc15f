const ENGLISH = 'jan feb mar apr may jun jul aug sep oct nov dec'.split(' ')
/** Abbreviations that spreadsheets use and `Intl` does not. */
const EXTRA_ABBREVIATIONS: Record<string, [string, number][] | undefined> = { de: [['mrz', 2]] }
const EAST_ASIAN = /^(\d{4}) ?[年년] ?(\d\d?) ?[月월] ?(\d\d?) ?[日일] ?/
const WORD = /[\p{L}\p{M}]+\.?/gu
const MAX_LENGTH = 80

/** Whether a text looks like a date with a month name, in any language. */
export function mayBeLocalDate(text: string): boolean {
  return (
    text.length <= MAX_LENGTH &&
    (EAST_ASIAN.test(text) || /^\d\d?\.?[ -]?\p{L}[\p{L}\p{M} .]{2,20}[ -]\d{4}\b/u.test(text))
  )
}

/** The month names of one language, taken from `Intl`. */
export class MonthNames {
  readonly #months = new Map<string, number>()
  /** Words to ignore: the weekdays, and words such as `de` in `3 de octubre de 2024`. */
  readonly #ignoredWords = new Set<string>()
  readonly #pattern: RegExp

  constructor(private readonly locale: Intl.Locale) {
    const partsOf = (options: Intl.DateTimeFormatOptions, month: number, day = 1) =>
      new Intl.DateTimeFormat(locale, { ...options, timeZone: 'UTC', numberingSystem: 'latn' }).formatToParts(
        Date.UTC(2024, month, day),
      )
    // The months and years of other calendars differ from those of ISO 8601.
    const isGregorian = new Intl.DateTimeFormat(locale).resolvedOptions().calendar === 'gregory'
    for (let index = 0; isGregorian && index < 12; index++)
      for (const month of ['long', 'short'] as const) {
        const whole = { weekday: month, day: 'numeric', month, year: 'numeric' } as const
        for (const { type, value } of [...partsOf({ month }, index), ...partsOf(whole, index)]) {
          const name = this.#normalize(value)
          if (type === 'month' && /\p{L}/u.test(name)) this.#months.set(name, index)
          else for (const word of name.match(WORD) ?? []) this.#ignoredWords.add(this.#normalize(word))
        }
      }
    // Adds words such as the German "um" before a time. "PM" is not a literal part, so it is never ignored.
    for (const { type, value } of partsOf({ dateStyle: 'long', timeStyle: 'short' }, 0))
      for (const word of (type === 'literal' && value.match(WORD)) || [])
        this.#ignoredWords.add(this.#normalize(word))
    this.#addAbbreviations()
    const names = [...this.#months.keys()]
      .sort((a, b) => b.length - a.length)
      .map((name) => name.replace(/[^\p{L}\p{M}\d ]/gu, '.'))
    this.#pattern = new RegExp(
      `(?<![\\p{L}\\p{M}])(?:${names.join('|') || '(?!)'})(?![\\p{L}\\p{M}]|(?<=\\d)\\d)`,
      'gu',
    )
  }

  /** Translates the month name in a date to English. Other text is returned unchanged. */
  translate(given: string): string {
    if (given.length > MAX_LENGTH) return given
    const text = this.#normalize(given.replace(/\s+/g, ' '))
    if (EAST_ASIAN.test(text)) return text.replace(EAST_ASIAN, '$1-$2-$3 ').trim()
    // The last match is used, because a weekday comes first and may be spelt like a month.
    const found = [...text.matchAll(this.#pattern)].at(-1)
    const month = found && ENGLISH[this.#months.get(found[0]) ?? -1]
    if (!month) return given
    const [, rest = '', time = ''] = /^(.*?)( \d\d?:\d\d.*)?$/.exec(
      `${text.slice(0, found.index)} ${text.slice(found.index + found[0].length)}`,
    )!
    const words = rest.replace(/(?<=\d)(?:er|º)/, '').match(WORD) ?? []
    const [first = '', second = '', ...more] = rest.match(/\d+/g) ?? []
    if (more.length > 0 || !words.every((word) => this.#ignoredWords.has(this.#normalize(word)))) return given
    return first.length === 4 ? `${second} ${month} ${first}${time}` : `${first} ${month} ${second}${time}`
  }

  /** Adds the first three and four letters of each name, unless another month starts with them too. */
  #addAbbreviations(): void {
    const names = [...this.#months]
    for (const [name, month] of names)
      for (const start of /^\p{L}{5}/u.test(name) ? [name.slice(0, 3), name.slice(0, 4)] : [])
        if (names.every(([other, its]) => its === month || !other.startsWith(start)))
          this.#months.set(start, month)
    for (const [name, month] of EXTRA_ABBREVIATIONS[this.locale.language] ?? []) this.#months.set(name, month)
  }

  #normalize(name: string): string {
    return name.normalize('NFC').toLocaleLowerCase(this.locale.language).trim().replace(/\.$/, '')
  }
}
