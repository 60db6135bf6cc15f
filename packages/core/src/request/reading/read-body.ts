import { isUtf8 } from 'node:buffer'
import {
  andThen,
  connegError,
  defaultLimits,
  orElse,
  quote,
  toError,
  type MaybePromise,
} from '@fastify-conneg/model/internal/basics'
import { isKnownCharset } from '@fastify-conneg/model/internal/media'
import { readWith, type ReadState } from '@fastify-conneg/model/internal/reading'
import { anyShape } from '@fastify-conneg/model/internal/schema'
import type { ContentTypeMatch } from '../../plan/consumes.js'
import type { ProjectedRequestSchema } from '../../plan/request-schemas.js'
import type { Exchange } from '../exchange.js'
import { canSkipUnreadableCells, skipBadRows } from '../tables/bad-rows.js'
import { unreadableCellsError } from '../tables/cell-errors.js'
import { rememberRowPositions } from '../tables/cell-pointers.js'
import { ImportTracker } from '../tables/import-report.js'
import { bodyValidationFor } from '../validation/body-validation.js'
import { BodySnapshot } from '../validation/snapshot.js'
import type { ValidatorOf } from '../validation/validate-body.js'
import type { ParsedBody } from './parsed-body.js'

const COMPRESSIONS = /^(?:(?:x-)?(?:gzip|compress)|deflate|br|zstd)$/
/** Until a projection function has been called, validation keeps several copies of a body in memory. */
const COPIES_FOR_PROJECTIONS = 3

const NO_TABLES: ParsedBody['tables'] = []
const LIMITS_WITHOUT_DEPTH = { ...defaultLimits, depth: Infinity }

/**
 * Decodes a body and reads it with its converter. The schema is used without the properties that the projection
 * hides.
 */
export function readBody(
  exchange: Exchange,
  { converter, mediaType }: ContentTypeMatch,
  bytes: Buffer,
  parseJson: (text: string) => unknown,
  validatorOf: ValidatorOf,
): MaybePromise<unknown> {
  const { request, plan } = exchange
  exchange.setReceivedBody({ bytes })
  if (!converter || !mediaType || converter.name === 'bytes') return bytes
  const isJson = converter.name === 'json'
  refuseIfEncoded(exchange, bytes, isJson)

  const requestSchema = plan.requestSchemas.for({ parsed: mediaType, converter })
  // On a route that declares no `consumes`, JSON has no depth limit, because Fastify would accept any depth.
  const limits = plan.checksContentType || !isJson ? plan.settings.limits : LIMITS_WITHOUT_DEPTH
  const readAs = (projected: ProjectedRequestSchema | undefined): MaybePromise<ParsedBody> => {
    const [schema, shape] = [requestSchema?.modelled.schema, projected?.shape ?? anyShape]
    const readState = readStateFor(exchange, { mediaType, schema, shape }, parseJson, limits)
    if (requestSchema && requestSchema.possibleProjections.length > 1)
      readState.copies = COPIES_FOR_PROJECTIONS
    const validateRecords = (record: unknown) =>
      requestSchema && projected
        ? bodyValidationFor(validatorOf(request, requestSchema).validator, projected).validateRecords(
            record,
            requestSchema.isJsonSchema,
          )
        : []
    const refuse = (value: unknown) =>
      andThen(unreadableCellsError(value, readState.usage!.tables, validateRecords, limits), (error) => {
        throw error
      })
    const converted = orElse(
      () => readWith(converter, bytes, readState),
      (error) => {
        throw asClientError(error, converter.name)
      },
    )
    return andThen<unknown, ParsedBody>(converted, (value) => {
      const { ambiguities, tables = NO_TABLES, cellErrorCount = 0 } = readState.usage ?? {}
      return cellErrorCount > 0 && !canSkipUnreadableCells(tables, projections.length > 1)
        ? refuse(value)
        : { value, projected, ambiguities, tables }
    })
  }

  // A projection function has not been called yet, so the body is read under the first projection that can read it.
  const projections =
    isJson || !requestSchema ? [requestSchema?.possibleProjections[0]] : requestSchema.possibleProjections
  const readFrom = (index: number): MaybePromise<ParsedBody> =>
    index + 1 < projections.length
      ? orElse(
          () => readAs(projections[index]),
          () => readFrom(index + 1),
        )
      : readAs(projections[index])
  return andThen(readFrom(0), ({ value, projected, ambiguities, tables }) => {
    const reread =
      projections.length > 1
        ? andThen(BodySnapshot.of(value), (snapshot) => ({ readAs, snapshot }))
        : undefined
    return andThen(reread, (reread) => {
      exchange.setReceivedBody({ bytes, parsed: { value, projected, ambiguities, tables, reread } })
      if (tables.length === 0) return value
      const tracker = ImportTracker.begin(request, tables)
      // If the body has a schema, bad rows are skipped during validation, so that the app's hooks can fix them first.
      if (requestSchema) return value
      return andThen(
        skipBadRows(
          exchange,
          value,
          tables.filter(({ cellErrors }) => cellErrors.length > 0),
          () => [],
        ),
        () => {
          rememberRowPositions(tracker, value, tables)
          return value
        },
      )
    })
  })
}

export function readStateFor(
  { request, plan }: Exchange,
  { mediaType, schema, shape }: Pick<ReadState, 'mediaType' | 'schema' | 'shape'>,
  parseJson: (text: string) => unknown,
  limits = plan.settings.limits,
): ReadState {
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
    reportsCellErrors: true,
  }
}

/** Refuses a body whose `Content-Encoding` nothing has decoded (RFC 9110 §15.5.16). */
function refuseIfEncoded({ request, bodyStream }: Exchange, bytes: Buffer, isJson: boolean): void {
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
    bodyStream !== request.raw ||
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
