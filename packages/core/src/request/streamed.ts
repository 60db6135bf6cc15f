import { anyShape, noList, readRowsWith, type Batch } from '@fastify-conneg/model/internal'
import type { Intake } from '../plan/consumes.js'
import type { ValidatorOf } from './admit.js'
import { Chunks } from './chunks.js'
import type { Exchange } from './exchange.js'
import type { Payload } from './meter.js'
import { asClientError, readingFor } from './read.js'
import { RowGate } from './row-gate.js'
import { StreamedImport } from './streamed-import.js'

const TABLE_FORMATS = ['csv', 'tsv', 'xlsx']

/** Whether the handler reads this body row by row. A body that may still be compressed is read whole instead. */
export function isStreamed({ plan, request, payload }: Exchange, { converter, listed }: Intake): boolean {
  const isEncoded =
    payload === request.raw && (request.headers['content-encoding'] ?? 'identity') !== 'identity'
  return (
    plan.route.options.streamBody === true &&
    listed &&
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
  intake: Intake,
  payload: Payload,
  parseJson: (text: string) => unknown,
  validatorOf: ValidatorOf,
): AsyncIterable<unknown> {
  const { request, plan } = exchange
  const [converter, mediaType] = [intake.converter!, intake.mediaType!]
  const chunks = new Chunks(request, payload)
  const begin = () => new StreamedImport(request, plan.settings.limits)
  // For an upload, only reading it shows whether it holds a table.
  let report = TABLE_FORMATS.includes(converter.name) ? begin() : undefined

  async function* batches(...parameters: Parameters<typeof readRowsWith>): AsyncGenerator<Batch, void> {
    try {
      yield* readRowsWith(...parameters)
    } catch (error) {
      throw asClientError(error, converter.name)
    }
  }

  async function* rows(): AsyncGenerator<unknown, void> {
    try {
      const input = plan.inputs.for({ parsed: mediaType, converter })
      const standard = input && {
        input,
        view: input.view(exchange.projection),
        validator: validatorOf(request, input).validator,
      }
      const gate = new RowGate(standard, plan.settings.limits)
      const subject = { mediaType, schema: input?.modelled.schema, shape: standard?.view.shape ?? ANY_LIST }
      const reading = readingFor(exchange, subject, parseJson)
      reading.bodyLimit = request.routeOptions.bodyLimit
      for await (const batch of batches(converter, chunks, reading)) {
        if (batch.table) (report ??= begin()).open(batch.table)
        const own = batch.table && report
        for (let index = 0; index < batch.rows.length; index++) {
          let row
          try {
            row = gate.admit(batch, index)
            if (row instanceof Promise) row = (await row) as unknown
          } catch (error) {
            if (!own) throw error
            own.skip(index, error)
            continue
          }
          own?.give(index)
          yield row
        }
        own?.passSummaries()
        await gate.checkRest(batch)
      }
      await gate.end()
    } finally {
      chunks.release()
    }
  }

  const body = rows()
  exchange.stream({ body, release: () => chunks.release() })
  return body
}

const ANY_LIST = { kind: 'array', items: anyShape, tuple: [], nullable: false, keywords: {} } as const

/**
 * Turns a body that was read and validated whole, for example by the app's own parser, into an async iterable of
 * rows.
 */
export function offerRows({ request, streamed }: Exchange): void {
  const { body, validationError } = request
  if (streamed && isAsyncIterable(body)) return
  request.body = (async function* () {
    if (validationError?.validationContext === 'body') throw validationError
    if (body !== undefined && !Array.isArray(body)) throw noList()
    yield* (body ?? []) as unknown[]
  })()
}

function isAsyncIterable(value: unknown): value is AsyncIterable<unknown> {
  return typeof value === 'object' && value !== null && Symbol.asyncIterator in value
}
