import { notAListError, readRowsWith, type RowBatch } from '@fastify-conneg/model/internal/reading'
import { anyShape } from '@fastify-conneg/model/internal/schema'
import type { ContentTypeMatch } from '../../plan/consumes.js'
import type { Exchange } from '../exchange.js'
import { StreamedImport } from '../tables/streamed-import.js'
import { RowValidation } from '../validation/row-validation.js'
import type { ValidatorOf } from '../validation/validate-body.js'
import { BodyChunks } from './body-chunks.js'
import type { BodyStream } from './body-size.js'
import { asClientError, readStateFor } from './read-body.js'

const TABLE_FORMATS = ['csv', 'tsv', 'xlsx']

/** Whether the handler reads this body row by row. A body that may still be compressed is read whole instead. */
export function isStreamed(
  { plan, request, bodyStream }: Exchange,
  { converter, isListed }: ContentTypeMatch,
): boolean {
  const isEncoded =
    bodyStream === request.raw && (request.headers['content-encoding'] ?? 'identity') !== 'identity'
  return (
    plan.route.options.streamBody === true &&
    isListed &&
    !isEncoded &&
    converter !== undefined &&
    converter.name !== 'bytes'
  )
}

/**
 * Creates `request.body` for a route with `streamBody`. Nothing is read until the first row is requested, and by then
 * the projection is known.
 */
export function streamBody(
  exchange: Exchange,
  match: ContentTypeMatch,
  bodyStream: BodyStream,
  parseJson: (text: string) => unknown,
  validatorOf: ValidatorOf,
): AsyncIterable<unknown> {
  const { request, plan } = exchange
  const [converter, mediaType] = [match.converter!, match.mediaType!]
  const chunks = new BodyChunks(request, bodyStream)
  const begin = () => new StreamedImport(request, plan.settings.limits)
  // For an upload, only reading it shows whether it holds a table.
  let report = TABLE_FORMATS.includes(converter.name) ? begin() : undefined

  async function* batches(...parameters: Parameters<typeof readRowsWith>): AsyncGenerator<RowBatch, void> {
    try {
      yield* readRowsWith(...parameters)
    } catch (error) {
      throw asClientError(error, converter.name)
    }
  }

  async function* rows(): AsyncGenerator<unknown, void> {
    try {
      const requestSchema = plan.requestSchemas.for({ parsed: mediaType, converter })
      const rowSchema = requestSchema && {
        requestSchema,
        projected: requestSchema.forProjection(exchange.projection),
        validator: validatorOf(request, requestSchema).validator,
      }
      const validation = new RowValidation(rowSchema, plan.settings.limits)
      const subject = {
        mediaType,
        schema: requestSchema?.modelled.schema,
        shape: rowSchema?.projected.shape ?? ANY_LIST,
      }
      const readState = readStateFor(exchange, subject, parseJson)
      readState.bodyLimit = request.routeOptions.bodyLimit
      for await (const batch of batches(converter, chunks, readState)) {
        if (batch.table) (report ??= begin()).startBatch(batch.table)
        const tableReport = batch.table && report
        for (let index = 0; index < batch.rows.length; index++) {
          let row
          try {
            row = validation.validate(batch, index)
            if (row instanceof Promise) row = (await row) as unknown
          } catch (error) {
            if (!tableReport) throw error
            tableReport.skip(index, error)
            continue
          }
          tableReport?.recordDelivered(index)
          yield row
        }
        tableReport?.reportSummaryRows()
        await validation.checkRemainingErrors(batch)
      }
      await validation.end()
    } finally {
      chunks.release()
    }
  }

  const body = rows()
  exchange.setStreamedBody({ body, release: () => chunks.release() })
  return body
}

const ANY_LIST = { kind: 'array', items: anyShape, tuple: [], nullable: false, keywords: {} } as const

/**
 * Turns a body that was read and validated whole, for example by the app's own parser, into an async iterable of
 * rows.
 */
export function exposeBodyAsRows({ request, streamedBody }: Exchange): void {
  const { body, validationError } = request
  if (streamedBody && isAsyncIterable(body)) return
  request.body = (async function* () {
    if (validationError?.validationContext === 'body') throw validationError
    if (body !== undefined && !Array.isArray(body)) throw notAListError()
    yield* (body ?? []) as unknown[]
  })()
}

function isAsyncIterable(value: unknown): value is AsyncIterable<unknown> {
  return typeof value === 'object' && value !== null && Symbol.asyncIterator in value
}
