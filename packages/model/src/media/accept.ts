import { parseMediaType, specificity, withParameters, type MediaType } from './media-type.js'

export interface AcceptRange {
  mediaType: MediaType
  weight: number
}

const QUOTED = /"[^"\\]*(?:\\.[^"\\]*)*"/y
const BARE_STAR = /^\s*\*\s*(?=;|$)/
const WEIGHT = /^(?:\d+(?:\.\d*)?|\.\d+)$/

/** Splits an `Accept` header at the commas outside quotes. */
export function splitAccept(header: string): string[] {
  if (!header.includes('"')) return header.split(',')
  const entries: string[] = []
  let start = 0
  let quotesClose = true
  for (let index = 0; index < header.length; index++) {
    if (header[index] === ',') {
      entries.push(header.slice(start, index))
      start = index + 1
    } else if (header[index] === '"' && quotesClose) {
      QUOTED.lastIndex = index
      quotesClose = QUOTED.test(header)
      if (quotesClose) index = QUOTED.lastIndex - 1
    }
  }
  return [...entries, header.slice(start)]
}

/** Parses an `Accept` header's entries (RFC 9110 §12.5.1), skipping the malformed ones. */
export function parseAccept(entries: readonly string[]): AcceptRange[] {
  const ranges: AcceptRange[] = []
  for (const entry of entries) {
    const range = parseRange(entry)
    if (range) ranges.push(range)
  }
  return ranges
}

function parseRange(entry: string): AcceptRange | null {
  // Most entries have a weight at the end and no other parameter.
  const start = entry.indexOf(';')
  const mediaType =
    start >= 0 && entry.startsWith('q=', start + 1) ? parseRangeType(entry.slice(0, start)) : undefined
  const q = entry.slice(start + 3)
  if (mediaType && WEIGHT.test(q)) return withWeight(mediaType, q)

  const full = parseRangeType(entry)
  if (full?.parameters.q === undefined) return full ? { mediaType: full, weight: 1 } : null
  // Parameters after the weight do not belong to the media type (RFC 7231 §5.3.2).
  const parameters = Object.entries(full.parameters)
  parameters.length = parameters.findIndex(([name]) => name === 'q')
  return WEIGHT.test(full.parameters.q)
    ? withWeight(withParameters(full, parameters), full.parameters.q)
    : null
}

function parseRangeType(text: string): MediaType | undefined {
  const mediaType = parseMediaType(text) ?? parseMediaType(text.replace(BARE_STAR, '*/*'))
  return mediaType?.type === '*' && mediaType.subtype !== '*' ? undefined : mediaType
}

function withWeight(mediaType: MediaType, q: string): AcceptRange | null {
  return Number(q) <= 1 ? { mediaType, weight: Number(q) } : null
}

/** False for a header that accepts every media type equally. */
export function hasPreference(ranges: readonly AcceptRange[]): boolean {
  return ranges.some(({ mediaType, weight }) => mediaType.type !== '*' || weight === 0)
}

export function isBrowser(ranges: readonly AcceptRange[]): boolean {
  const names = (essence: string) =>
    ranges.some((range) => range.mediaType.essence === essence && range.weight > 0)
  return names('text/html') && names('application/xhtml+xml')
}

interface Match {
  weight: number
  specificity: number
  clientOrder: number
  offerOrder: number
}

/** Returns the offers that the ranges accept, best first. */
export function rankOffers<T extends { parsed: MediaType }>(
  ranges: readonly AcceptRange[],
  offers: readonly T[],
): T[] {
  const matches: Match[] = []
  offers.forEach((offer, offerOrder) => {
    const match = mostSpecific(ranges, offer.parsed, offerOrder)
    if (match && match.weight > 0) matches.push(match)
  })
  return matches.sort(bestFirst).map((match) => offers[match.offerOrder]!)
}

function bestFirst(a: Match, b: Match): number {
  return (
    b.weight - a.weight ||
    b.specificity - a.specificity ||
    a.clientOrder - b.clientOrder ||
    a.offerOrder - b.offerOrder
  )
}

function mostSpecific(
  ranges: readonly AcceptRange[],
  offer: MediaType,
  offerOrder: number,
): Match | undefined {
  let best: Match | undefined
  ranges.forEach(({ mediaType, weight }, clientOrder) => {
    const score = specificity(mediaType, offer)
    // The RFC does not cover a range that is listed twice. Like `negotiator`, prefer the higher weight, then the later
    // entry.
    if (score >= 0 && (!best || (score - best.specificity || weight - best.weight) >= 0)) {
      best = { weight, specificity: score, clientOrder, offerOrder }
    }
  })
  return best
}
