import { isUtf8 } from 'node:buffer'
import {
  andThen,
  anyShape,
  connegError,
  defaultLimits,
  isKnownCharset,
  orElse,
  quote,
  readWith,
  toError,
  type Later,
  type Reading,
} from '@fastify-conneg/model/internal'
import type { Intake } from '../plan/consumes.js'
import type { InputView } from '../plan/inputs.js'
import type { ValidatorOf } from './admit.js'
import { maySkipFaults, skipBadRows } from './bad-rows.js'
import { rememberPlaces } from './cell-pointers.js'
import type { Exchange } from './exchange.js'
import { Import } from './import-report.js'
import { judgeOf } from './judge.js'
import { refusalFor } from './report.js'
import type { Read } from './received.js'
import { Snapshot } from './snapshot.js'

const COMPRESSIONS = /^(?:(?:x-)?(?:gzip|compress)|deflate|br|zstd)$/
/** Until a projection function has been called, validation keeps several copies of a body in memory. */
const COPIES_FOR_VIEWS = 3

const NO_TABLES: Read['tables'] = []
const ANY_DEPTH = { ...defaultLimits, depth: Infinity }

/**
 * Decodes a body and reads it with its converter. The schema is used without the properties that the projection
 * hides.
 */
export function readBody(
  exchange: Exchange,
  { converter, mediaType }: Intake,
  bytes: Buffer,
  parseJson: (text: string) => unknown,
  validatorOf: ValidatorOf,
): Later<unknown> {
  const { request, plan } = exchange
  exchange.receive({ bytes })
  if (!converter || !mediaType || converter.name === 'bytes') return bytes
  const isJson = converter.name === 'json'
  refuseEncoded(exchange, bytes, isJson)

  const input = plan.inputs.for({ parsed: mediaType, converter })
  // On a route that declares no `consumes`, JSON has no depth limit, because Fastify would accept any depth.
  const limits = plan.checksBody || !isJson ? plan.settings.limits : ANY_DEPTH
  const readAs = (view: InputView | undefined): Later<Read> => {
    const [schema, shape] = [input?.modelled.schema, view?.shape ?? anyShape]
    const reading = readingFor(exchange, { mediaType, schema, shape }, parseJson, limits)
    if (input && input.candidates.length > 1) reading.copies = COPIES_FOR_VIEWS
    const inspect = (record: unknown) =>
      input && view
        ? judgeOf(validatorOf(request, input).validator, view).inspect(record, input.isJsonSchema)
        : []
    const refuse = (value: unknown) =>
      andThen(refusalFor(value, reading.tally!.tables, inspect, limits), (error) => {
        throw error
      })
    const converted = orElse(
      () => readWith(converter, bytes, reading),
      (error) => {
        throw asClientError(error, converter.name)
      },
    )
    return andThen<unknown, Read>(converted, (value) => {
      const { doubts, tables = NO_TABLES, faults = 0 } = reading.tally ?? {}
      return faults > 0 && !maySkipFaults(tables, views.length > 1)
        ? refuse(value)
        : { value, view, doubts, tables }
    })
  }

  // A projection function has not been called yet, so the body is read under the first projection that can read it.
  const views = isJson || !input ? [input?.candidates[0]] : input.candidates
  const readFrom = (index: number): Later<Read> =>
    index + 1 < views.length
      ? orElse(
          () => readAs(views[index]),
          () => readFrom(index + 1),
        )
      : readAs(views[index])
  return andThen(readFrom(0), ({ value, view, doubts, tables }) => {
    const again =
      views.length > 1 ? andThen(Snapshot.of(value), (snapshot) => ({ readAs, snapshot })) : undefined
    return andThen(again, (again) => {
      exchange.receive({ bytes, read: { value, view, doubts, tables, again } })
      if (tables.length === 0) return value
      const report = Import.begin(request, tables)
      // If the body has a schema, bad rows are skipped during validation, so that the app's hooks can fix them first.
      if (input) return value
      return andThen(
        skipBadRows(
          exchange,
          value,
          tables.filter(({ faults }) => faults.length > 0),
          () => [],
        ),
        () => {
          rememberPlaces(report, value, tables)
          return value
        },
      )
    })
  })
}

export function readingFor(
  { request, plan }: Exchange,
  { mediaType, schema, shape }: Pick<Reading, 'mediaType' | 'schema' | 'shape'>,
  parseJson: (text: string) => unknown,
  limits = plan.settings.limits,
): Reading {
  const { converters, settings } = plan
  const { fallbackCharset, timeZone, firstYear } = settings
  return {
    mediaType,
    schema,
    shape,
    converters,
    limits,
    fallbackCharset,
    timeZone,
    firstYear,
    request,
    parseJson,
    reportsFaults: true,
  }
}

/** Refuses a body whose `Content-Encoding` nothing has decoded (RFC 9110 §15.5.16). */
function refuseEncoded({ request, payload }: Exchange, bytes: Buffer, isJson: boolean): void {
  const header = request.headers['content-encoding']
  if (header === undefined) return
  const codings = header
    .toLowerCase()
    .split(',')
    .map((coding) => coding.trim())
  // Some clients put a charset there.
  const coding = codings.find(
    (each) => each !== '' && each !== 'identity' && (COMPRESSIONS.test(each) || !isKnownCharset(each)),
  )
  const isStillGzip = bytes[0] === 0x1f && bytes[1] === 0x8b
  // Fastify accepts JSON regardless of this header. For example, a proxy may decompress the body and leave the
  // header.
  const isDecoded =
    payload !== request.raw ||
    (isJson && isUtf8(bytes) && /^\s*[[{"\w-]/.test(bytes.toString('latin1', 0, 64)))
  if (coding === undefined || (isDecoded && !isStillGzip)) return
  throw connegError(
    'FST_ERR_CTP_INVALID_MEDIA_TYPE',
    `The body has the Content-Encoding ${quote(coding)}, which this server does not decode. Send it uncompressed.`,
    { headers: { 'accept-encoding': 'identity' } },
  )
}

/** Turns an error from a converter into a 400 for a malformed body, unless the error has its own status. */
export function asClientError(error: unknown, format: string): Error {
  if (error instanceof Error && ('statusCode' in error || 'status' in error)) return error
  const message = `The body cannot be read as ${format}: ${toError(error).message}`
  return connegError('FST_CONNEG_MALFORMED_BODY', message, { cause: error })
}
