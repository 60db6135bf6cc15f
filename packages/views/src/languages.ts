interface Range {
  tag: string
  weight: number
  position: number
}

/** How well a range stands for a supported locale. */
interface Match extends Range {
  closeness: number
}

/**
 * The supported locale that an `Accept-Language` header prefers. Languages of equal weight rank in the client's order,
 * where `negotiator` would put an exact `en` ahead of the `de` that an earlier `de-AT` finds.
 */
export function preferredLanguage(header: string, supported: readonly string[]): string | undefined {
  const ranges = header.split(',').map(parseRange)
  const accepted = supported.flatMap((locale) => {
    const match = matchFor(locale.toLowerCase(), ranges)
    return match && match.weight > 0 ? [{ locale, ...match }] : []
  })
  return accepted.sort(bestFirst)[0]?.locale
}

function parseRange(entry: string, position: number): Range {
  const [tag, ...parameters] = entry.split(';').map((part) => part.trim().toLowerCase())
  const weight = parameters.find((each) => each.startsWith('q='))?.slice(2) || '1'
  return { tag: tag!, weight: Number.parseFloat(weight) || 0, position }
}

/** The closest range gives a locale its weight, and the first one of that weight its place. */
function matchFor(locale: string, ranges: readonly Range[]): Match | undefined {
  const matches = ranges
    .map((range) => ({ ...range, closeness: closenessOf(range.tag, locale) }))
    .filter(({ closeness }) => closeness >= 0)
  const [closest] = matches.toSorted((a, b) => b.closeness - a.closeness || b.weight - a.weight)
  return matches.filter(({ weight }) => weight === closest!.weight).sort(bestFirst)[0]
}

function closenessOf(range: string, locale: string): number {
  if (range === locale) return 3
  if (range.startsWith(`${locale}-`)) return 2
  if (locale.startsWith(`${range}-`)) return 1
  return range === '*' ? 0 : -1
}

function bestFirst(a: Match, b: Match): number {
  const isAny = ({ tag }: Match) => Number(tag === '*')
  return b.weight - a.weight || isAny(a) - isAny(b) || a.position - b.position || b.closeness - a.closeness
}
