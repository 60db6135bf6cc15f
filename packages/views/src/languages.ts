import { cacheByHeader } from '@fastify-conneg/model/internal/media'

/** A language tag in lower case, with its implied subtags: for example, `zh-tw` implies the script `zh-Hant`. */
interface Language {
  tag: string
  /** The language and its script, such as `zh-Hant`. */
  languageAndScript: string | undefined
  region: string | undefined
}

interface LanguageRange extends Language {
  weight: number
  position: number
}

interface Match extends LanguageRange {
  closeness: number
}

/** The ways in which a client's range can match a supported locale. A greater number is a closer match. */
const Closeness = {
  equal: 7,
  /** `de-AT` matches `de`, as in the lookup of RFC 4647 §3.4. */
  shortened: 6,
  /** `de` matches `de-CH`, as in the filtering of RFC 4647 §3.3.1. */
  extended: 5,
  /** `zh-TW` matches `zh-Hant`. */
  sameRegion: 4,
  /** `zh-HK` matches `zh-TW`. */
  sameScript: 3,
  /** `zh-TW` matches `zh`. */
  shortenedToOtherScript: 2,
  /** `zh` matches `zh-Hant`. */
  extendedToOtherScript: 1,
  any: 0,
}

// Each range costs a look-up in the locale data.
const MAX_RANGES = 64

/** Matches the languages that clients ask for against the locales that an app supports. */
export class LanguageMatcher {
  readonly #supported: (Language & { locale: string })[]

  constructor(supported: readonly string[]) {
    this.#supported = supported.map((locale) => ({ locale, ...parseTag(locale) }))
  }

  /**
   * Returns the locale that an `Accept-Language` header prefers. Languages of equal weight rank in the client's order,
   * so `de-AT, en` selects `de`. The `negotiator` package would select `en`, because that match is exact.
   */
  readonly preferredBy = cacheByHeader((header) => this.#best(header.split(',', MAX_RANGES).map(parseRange)))

  /** Returns the supported locale that is closest to one tag. */
  readonly closestTo = cacheByHeader((tag) =>
    tag === '*' ? undefined : this.#best([{ ...parseTag(tag), weight: 1, position: 0 }]),
  )

  #best(ranges: readonly LanguageRange[]): string | undefined {
    const accepted = this.#supported.flatMap((supported) => {
      const match = this.#matchFor(supported, ranges)
      return match && match.weight > 0 ? [{ ...match, locale: supported.locale }] : []
    })
    return accepted.sort(bestFirst)[0]?.locale
  }

  /** A locale takes its weight from the closest range, and its position from the first match with that weight. */
  #matchFor(locale: Language, ranges: readonly LanguageRange[]): Match | undefined {
    const matches = ranges.flatMap((range) => {
      const closeness = this.#closenessOf(range, locale)
      return closeness === undefined ? [] : [{ ...range, closeness }]
    })
    const [closest] = matches.toSorted((a, b) => b.closeness - a.closeness || b.weight - a.weight)
    return matches.filter(({ weight }) => weight === closest!.weight).sort(bestFirst)[0]
  }

  #closenessOf(range: LanguageRange, locale: Language): number | undefined {
    if (range.tag === locale.tag) return Closeness.equal
    if (range.tag === '*') return Closeness.any
    const isShortened = range.tag.startsWith(`${locale.tag}-`)
    const isExtended = locale.tag.startsWith(`${range.tag}-`)
    if (range.languageAndScript !== undefined && range.languageAndScript === locale.languageAndScript) {
      if (isShortened) return Closeness.shortened
      if (isExtended) return Closeness.extended
      if (range.region === locale.region) return Closeness.sameRegion
      // A client that refuses `en-GB` has not refused `en-US`.
      return range.weight > 0 ? Closeness.sameScript : undefined
    }
    if (isExtended) return Closeness.extendedToOtherScript
    const hasOwnScript = this.#supported.some(
      ({ languageAndScript }) => languageAndScript && languageAndScript === range.languageAndScript,
    )
    return isShortened && !hasOwnScript ? Closeness.shortenedToOtherScript : undefined
  }
}

function parseRange(entry: string, position: number): LanguageRange {
  const [tag, ...parameters] = entry.split(';').map((part) => part.trim().toLowerCase())
  const weight = parameters.find((each) => each.startsWith('q='))?.slice(2) || '1'
  return { ...parseTag(tag!), weight: Number.parseFloat(weight) || 0, position }
}

function parseTag(text: string): Language {
  const tag = text.toLowerCase()
  // Keep only language, script and region, because `Intl.Locale` throws for a malformed subtag after them. `und` means
  // that the language is undetermined.
  const start = /^(?!und\b)[a-z]{2,3}(?:-[a-z]{4})?(?:-(?:[a-z]{2}|\d{3}))?(?=-|$)/.exec(tag)?.[0]
  if (start === undefined) return { tag, languageAndScript: undefined, region: undefined }
  const { language, script, region } = new Intl.Locale(start).maximize()
  return { tag, languageAndScript: `${language}-${script}`, region }
}

function bestFirst(a: Match, b: Match): number {
  const isAny = ({ tag }: Match) => Number(tag === '*')
  return b.weight - a.weight || isAny(a) - isAny(b) || a.position - b.position || b.closeness - a.closeness
}
