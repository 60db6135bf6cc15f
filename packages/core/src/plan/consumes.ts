import type { Converter } from '@fastify-conneg/model'
import { canonicalMediaType, type ConverterSet, type Format } from '@fastify-conneg/model/internal/converters'
import {
  cacheByHeader,
  parseMediaType,
  typeSpecificity,
  type MediaType,
} from '@fastify-conneg/model/internal/media'

const DEFAULT_NAMES = ['json', 'xml', 'text']
const BODYLESS_METHODS = ['GET', 'HEAD', 'TRACE']

export function takesBody(method: string): boolean {
  return !BODYLESS_METHODS.includes(method)
}

/** How a route handles one `Content-Type`. */
export interface ContentTypeMatch {
  mediaType: MediaType | undefined
  /**
   * How closely the type matches a declared one. It is 0 if the route accepts the type without declaring it, and -1
   * if the route refuses it.
   */
  score: number
  /** True if the type is among `formats`, and not just left to the app's own parsers. */
  isListed: boolean
  converter: Converter | undefined
}

/** The media types that a route reads. */
export class Consumes {
  readonly formats: readonly Format[]
  /** True if the route refuses every type that is not in `formats`. */
  readonly declared: boolean
  readonly excluded: readonly Format[]
  readonly #cachedMatch = cacheByHeader((header) => this.#match(parseMediaType(header)))

  constructor(
    entries: readonly string[],
    private readonly converters: ConverterSet,
  ) {
    const expand = (entry: string) => converters.expand(entry, 'read')
    const wanted = entries.filter((entry) => !entry.startsWith('!'))
    this.declared = wanted.length > 0
    this.excluded = entries
      .filter((entry) => entry.startsWith('!'))
      .flatMap((entry) => expand(entry.slice(1)))
    const defaults = DEFAULT_NAMES.filter((name) => converters.named(name)?.read)
    // Without a converter for it, Fastify reads JSON itself.
    if (!defaults.includes('json')) defaults.unshift('application/json')
    this.formats = (this.declared ? wanted : defaults)
      .flatMap(expand)
      .filter(({ parsed }) => !this.#excludes(parsed))
  }

  /** Matches a request's `Content-Type`. A body without one is treated as bytes (RFC 9110 §8.3). */
  match(contentType: string | undefined): ContentTypeMatch {
    return this.#cachedMatch(contentType ?? 'application/octet-stream')
  }

  #excludes(mediaType: MediaType): boolean {
    return this.excluded.some(
      ({ parsed }) =>
        Math.max(matchScore(parsed, mediaType), matchScore(parsed, canonicalMediaType(mediaType))) >= 0,
    )
  }

  #match(mediaType: MediaType | undefined): ContentTypeMatch {
    const refused: ContentTypeMatch = { mediaType, score: -1, isListed: false, converter: undefined }
    if (mediaType && this.#excludes(mediaType)) return refused
    const scores = this.formats.map(({ parsed }) =>
      mediaType
        ? Math.max(matchScore(parsed, mediaType), matchScore(parsed, canonicalMediaType(mediaType)) - 1)
        : -1,
    )
    const best = Math.max(...scores, -1)
    if (best < 0 || !mediaType) return this.declared ? refused : { ...refused, score: 0 }

    const format = this.formats[scores.indexOf(best)]!
    const found = format.converter ? undefined : this.converters.find(mediaType, 'read')
    const converter = format.converter ?? (found?.explicit ? undefined : found)
    return {
      mediaType,
      score: this.declared ? best + 1 : 0,
      isListed: true,
      converter: converter?.read && converter,
    }
  }
}

/**
 * Scores how well a sent type matches a declared one, or returns -1. A different value for a declared parameter is a
 * mismatch. A type without that parameter matches, with a lower score.
 */
function matchScore(declared: MediaType, sent: MediaType): number {
  let score = typeSpecificity(declared, sent) * 100
  for (const [name, value] of Object.entries(declared.parameters)) {
    const given = sent.parameters[name]
    if (score < 0 || name === 'charset' || given === undefined) continue
    if (given.toLowerCase() !== value.toLowerCase()) return -1
    score++
  }
  return Math.max(score, -1)
}
