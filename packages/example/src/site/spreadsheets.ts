import type { FastifyPluginAsyncTypebox } from '@fastify/type-provider-typebox'
import { Type, type TSchema } from '@sinclair/typebox'
import type { FastifyError } from 'fastify'
import { csv, redirect, view, xlsx } from 'fastify-conneg'
import { DuplicateMovie, type Catalogue } from '../movies/catalogue.js'
import { MovieInput } from '../movies/schemas.js'
import { LOCALES, messagesFor } from './messages.js'

type Messages = ReturnType<typeof messagesFor>

interface BadCell {
  pointer?: string
  row?: number
  column?: number
  value?: string
  detail: string
}

/** The reader lists its bad cells on the error, and the validator has a cell on each violation. */
type TableError = FastifyError & { extensions?: { errors?: BadCell[] } }
type Violation = NonNullable<FastifyError['validation']>[number] & { cell?: BadCell }

/** Tables for people. A column's title is part of a schema, so each language has routes of its own. */
export const spreadsheetRoutes: FastifyPluginAsyncTypebox<{ catalogue: Catalogue }> = async (
  app,
  { catalogue },
) => {
  app.addViewController('/sheets/upload', 'movies/upload')

  for (const language of LOCALES) {
    const t = messagesFor(language)
    const url = `/sheets/${language}/films`
    const options = { locale: t.sheets.locale, titles: true, summaryRows: 'skip' } as const
    const converters = [csv(options), xlsx(options)]
    const Films = Type.Array(titledIn(t), { minItems: 1, maxItems: 1000 })

    app.get(
      url,
      {
        produces: ['csv', 'xlsx'],
        converters,
        download: t.sheets.file,
        schema: { hide: true, response: { 200: Films } },
      },
      async () => catalogue.cursor(),
    )

    app.post(
      url,
      {
        consumes: 'multipart',
        produces: 'text/html',
        converters,
        schema: { hide: true, body: Type.Object({ films: Films }) },
        exceptionHandlers: [
          { type: DuplicateMovie, status: 409, handle: () => uploadAgain(t.duplicate, []) },
          { type: Error, handle: (error) => showBadCells(error as TableError, t) },
        ],
      },
      async ({ body }) => {
        const { length } = catalogue.addAll(body.films)
        return redirect('/movies', { flash: { notice: t.sheets.added(length) } })
      },
    )
  }
}

function titledIn({ fields }: Messages): typeof MovieInput {
  const titles: Record<string, string | undefined> = fields
  const properties = Object.entries<TSchema>(MovieInput.properties).map(
    ([name, schema]) => [name, { ...schema, ...(titles[name] && { title: titles[name] }) }] as const,
  )
  return { ...MovieInput, properties: Object.fromEntries(properties) as typeof MovieInput.properties }
}

function showBadCells(error: TableError, t: Messages) {
  // The server's own failures are left to the error page.
  if (!(Number(error.statusCode) < 500)) return undefined
  const invalid = (error.validation ?? []).flatMap(({ instancePath, params, cell }: Violation) =>
    cell ? { ...cell, pointer: `${instancePath}/${String(params.missingProperty)}` } : [],
  )
  const advice: Record<string, string | undefined> = t.invalid
  const cells = (error.extensions?.errors ?? invalid).map(
    ({ pointer = '', row, column, value = '', detail }: BadCell) => ({
      row,
      column: column === undefined ? '' : lettersOf(column),
      value,
      // A pointer is "/films/3/year".
      advice: (column !== undefined && advice[pointer.split('/')[3] ?? '']) || detail,
    }),
  )
  return uploadAgain(error.message, cells)
}

function uploadAgain(detail: string, cells: object[]) {
  return view('movies/upload', undefined, { locals: { problem: { detail, cells } } })
}

/** Column 1 is A, and column 27 AA. */
function lettersOf(column: number): string {
  return column === 0
    ? ''
    : lettersOf(Math.floor((column - 1) / 26)) + String.fromCharCode(65 + ((column - 1) % 26))
}
