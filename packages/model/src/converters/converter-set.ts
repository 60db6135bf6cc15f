import type { Converter } from '../contracts.js'
import { stringifyJson } from '../data/json-text.js'
import { connegError } from '../errors.js'
import { isRange, parseMediaType, typeSpecificity, type MediaType } from '../media/media-type.js'
import type { Shape } from '../schema/shape.js'
import { withGeneratedFormat } from '../writing/generated/context.js'
import { generatedJson } from '../writing/generated/json.js'
import { heartbeatOf } from './events.js'

const nativeConverters = new WeakSet<Converter>()

/** Marks a converter that writes ordinary JSON, so that Fastify's own serializer can be used instead. */
export function markNative<T extends Converter>(converter: T): T {
  nativeConverters.add(converter)
  return converter
}

export function isNative(converter: Converter | undefined): boolean {
  return converter !== undefined && nativeConverters.has(converter)
}

const byNameOnlyConverters = new WeakSet<Converter>()

/**
 * Marks a converter for files that apps also handle themselves. If a route lists its media type but not its name, the
 * converter is not used and the app handles the bytes.
 */
export function markByNameOnly(converter: Converter): Converter {
  const marked = { ...converter, explicit: true }
  byNameOnlyConverters.add(marked)
  return marked
}

export function isByNameOnly(converter: Converter): boolean {
  return byNameOnlyConverters.has(converter)
}

type SchemaWarner = (shape: Shape, use: 'read' | 'write') => readonly string[]

const warners = new WeakMap<object, SchemaWarner>()

/** Attaches a function to a converter's `check` that returns warnings. Warnings do not stop the start-up. */
export function withWarnings<Check extends object>(check: Check, getWarnings: SchemaWarner): Check {
  warners.set(check, getWarnings)
  return check
}

/** Runs a converter's `check` on a schema, and returns its warnings. */
export function checkSchemaWith(
  converter: Converter,
  shape: Shape,
  use: 'read' | 'write',
): readonly string[] {
  converter.check?.(shape, use)
  return warners.get(converter.check!)?.(shape, use) ?? []
}

/**
 * Whether a converter may read a part of another body. A form inside a form is not read, so that parts cannot nest
 * endlessly.
 */
export function canReadParts(converter: Converter): boolean {
  return !converter.explicit || isByNameOnly(converter)
}

/**
 * Writes JSON as Fastify does without any converter. It lets `core` work alone, and is the fallback when no offer can
 * be used.
 */
export const fastifyJson = markNative(
  withGeneratedFormat<Converter>(
    {
      name: 'json',
      mediaTypes: ['application/json', 'application/*+json'],
      write: (data, { pretty }) => stringifyJson(data, pretty ? 2 : undefined),
      writesProblems: true,
    },
    generatedJson(),
  ),
)

/** The converter for `consumes: 'raw'`, unless the app has a converter of that name. */
const rawBytesConverter: Converter = { name: 'bytes', mediaTypes: ['*/*'], read: (bytes) => bytes }

/** Maps a non-standard media type that clients send (`text/json`) to the registered one. */
export function canonicalMediaType(mediaType: MediaType): MediaType {
  return mediaType.essence === 'text/json'
    ? { ...mediaType, type: 'application', essence: 'application/json' }
    : mediaType
}

/** A media type that a route or a converter declares, with the converter that handles it. */
export interface Format {
  /** The media type exactly as it was declared. */
  mediaType: string
  parsed: MediaType
  converter: Converter | undefined
  /** The format's name, if it differs from the converter's name. */
  name?: string
}

/**
 * The converters that a route can use. An earlier converter takes priority over a later one, and replaces it if they
 * have the same name.
 */
export class ConverterSet {
  readonly #byName = new Map<string, Converter>()
  readonly #formats: (Format & { converter: Converter })[] = []

  constructor(converters: readonly Converter[]) {
    for (const converter of converters) {
      if (this.#byName.has(converter.name)) continue
      this.#byName.set(converter.name, converter)
      for (const mediaType of converter.mediaTypes) {
        this.#formats.push({
          mediaType,
          parsed: parseDeclared(mediaType, `The converter "${converter.name}"`),
          converter,
        })
      }
    }
  }

  get all(): Converter[] {
    return [...this.#byName.values()]
  }

  named(name: string): Converter | undefined {
    return this.#byName.get(name)
  }

  /**
   * Finds the converter for a media type. An exact match comes first, then a pattern that covers it, then a converter
   * for all types.
   */
  find(given: MediaType, use: 'read' | 'write'): Converter | undefined {
    const capable = this.#formats.filter(({ converter }) => converter[use])
    const exactMatch = (mediaType: MediaType) =>
      capable.find(({ parsed }) => parsed.essence === mediaType.essence)
    const covering = capable.filter(({ parsed }) => typeSpecificity(parsed, given) >= 0)
    const patterned = covering.find(({ parsed }) => parsed.essence !== '*/*')
    return (exactMatch(given) ?? exactMatch(canonicalMediaType(given)) ?? patterned ?? covering[0])?.converter
  }

  /** The media types that one entry of `produces` or `consumes` stands for. */
  expand(entry: string, use: 'read' | 'write'): Format[] {
    const option = use === 'read' ? '"consumes"' : '"produces"'
    if (entry.split(';')[0]!.includes('/')) {
      const parsed = parseDeclared(entry, option)
      const found = isRange(parsed) ? undefined : this.find(parsed, use)
      const converter = found && isByNameOnly(found) ? undefined : found
      // Apps also write event streams themselves, and they know that format by its subtype (`event-stream`).
      return [
        {
          mediaType: entry.trim(),
          parsed,
          converter,
          ...(heartbeatOf(converter) && { name: parsed.subtype }),
        },
      ]
    }
    const converter = this.#byName.get(entry)
    // A page comes from a view or from the handler, so the name `html` needs no converter.
    if (!converter && entry === 'html') return this.expand('text/html', use)
    if (!converter && entry === 'raw' && use === 'read')
      return this.expand('*/*', use).map((format) => ({ ...format, converter: rawBytesConverter }))
    const usable = (candidate: Converter) => candidate[use] !== undefined || isNative(candidate)
    if (!converter || !usable(converter)) {
      const names = this.all.filter(usable).map(({ name }) => name)
      throw connegError(
        'FST_CONNEG_UNKNOWN_FORMAT',
        `${option} names "${entry}", which no converter ${use}s. Use a media type or one of ${names.join(', ')}; or add a converter.`,
      )
    }
    const own = this.#formats.filter((format) => format.converter === converter)
    const exact = own.filter(({ parsed }) => !isRange(parsed))
    // If a reader has only patterns, as a catch-all reader does, its name stands for those patterns.
    return exact.length === 0 && use === 'read' ? own : exact
  }
}

function parseDeclared(mediaType: string, owner: string): MediaType {
  const parsed = parseMediaType(mediaType)
  if (!parsed)
    throw connegError(
      'FST_CONNEG_BAD_OPTION',
      `${owner} lists "${mediaType}", which is no media type. Write it as type/subtype.`,
    )
  return parsed
}

const loadStates = new WeakMap<Converter, Promise<void> | true>()

export function isLoaded(converter: Converter): boolean {
  return !converter.load || loadStates.get(converter) === true
}

/** Calls `use` after the converter's `load` has finished: synchronously, if it already has. */
export function whenLoaded<T>(converter: Converter, use: () => T): T | Promise<Awaited<T>> {
  let state = converter.load ? loadStates.get(converter) : true
  if (state === true) return use()
  if (!state) {
    state = (async () => {
      await converter.load!()
      loadStates.set(converter, true)
    })()
    loadStates.set(converter, state)
  }
  return state.then(use) as Promise<Awaited<T>>
}
