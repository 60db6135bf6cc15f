import type { FastifyPluginAsyncTypebox } from '@fastify/type-provider-typebox'
import { Type, type Static, type TSchema } from '@sinclair/typebox'
import type { FastifyError, FastifyRequest } from 'fastify'
import {
  csv,
  fieldErrors,
  importReport,
  Problem,
  redirect,
  view,
  xlsx,
  type FieldError,
} from 'fastify-conneg'
import { DuplicateMovie, type Catalogue } from '../movies/catalogue.js'
import { isSame } from '../movies/compare.js'
import { matching } from '../movies/paging.js'
import { MovieInput, PageQuery } from '../movies/schemas.js'
import { messagesFor, type Messages } from './messages.js'

/** An empty cell is read as `null`, and clears the value. A column that is missing from the file changes nothing. */
const clearable = <T extends TSchema>(schema: T) =>
  Type.Optional(Type.Unsafe<Static<T> | null>({ ...schema, type: [schema.type, 'null'] }))

const { title, year, director, minutes, genres, imdb } = MovieInput.properties
const columns = {
  id: Type.Optional(Type.Integer()),
  title,
  year,
  director: clearable(director),
  minutes: clearable(minutes),
  genres: clearable(genres),
  imdb: clearable(imdb),
  // Plain text, since a spreadsheet would round a date's milliseconds.
  updated: Type.Optional(Type.String()),
}
// The upload may also be a JSON file, which must not set the licence fee.
const Row = Type.Object(columns, { additionalProperties: false })
const Rows = Type.Array(Row, { minItems: 1, maxItems: 1000 })

const sheetMessagesFor = (request: FastifyRequest) => messagesFor(request.locale).sheets
const options = {
  locale: (request: FastifyRequest) => sheetMessagesFor(request).locale,
  titles: (name: string, request: FastifyRequest) => messagesFor(request.locale).columns[name] ?? name,
  joinLists: ', ',
  summaryRows: 'skip',
} as const
const converters = [csv(options), xlsx(options)]

/** Exports and imports spreadsheets in the user's language. An export can be edited and uploaded again. */
export const spreadsheetRoutes: FastifyPluginAsyncTypebox<{ catalogue: Catalogue }> = async (
  app,
  { catalogue },
) => {
  app.get(
    '/sheets/films',
    {
      produces: ['csv', 'xlsx'],
      converters,
      download: (request) => sheetMessagesFor(request).file,
      schema: { hide: true, querystring: Type.Pick(PageQuery, ['q', 'genre']), response: { 200: Rows } },
    },
    async ({ query }) => matching(catalogue.all(), query),
  )

  app.get('/sheets/upload', { produces: 'html', schema: { hide: true } }, async () => view('movies/upload'))

  app.post(
    '/sheets/upload',
    {
      consumes: 'multipart',
      produces: 'html',
      converters,
      schema: { hide: true, body: Type.Object({ films: Rows }) },
      exceptionHandlers: [{ type: Error, handle: showReport }],
    },
    async (request) => {
      // Refuse unknown columns. Otherwise the values under a misspelt header would be lost.
      if (importReport(request)?.unknownColumns.length) throw new Problem({ status: 422 })
      const { lastId, revision } = catalogue
      save(request.body.films)
      const added = catalogue.lastId - lastId
      return redirect('/movies', {
        flash: { notice: sheetMessagesFor(request).done(added, catalogue.revision - revision - added) },
      })
    },
  )

  function save(rows: Static<typeof Rows>): void {
    const errors: FieldError[] = []
    const changes = rows.map(({ id, updated, ...cells }, index) => {
      const old = catalogue.find(id)
      const input = Object.fromEntries(
        Object.entries({ ...old, ...cells }).filter(([, value]) => value !== null),
      ) as MovieInput
      if (id !== undefined && rows.findIndex((row) => row.id === id) < index)
        errors.push(badCell(index, 'id', String(id), 'repeated'))
      // An old export must not undo what has been saved since.
      if (old && updated && updated !== old.updated && !isSame(old, input))
        errors.push(badCell(index, 'updated', updated, 'stale'))
      // If an identical film already exists, the file was probably sent twice. Do not add the film again.
      return { id: (old ?? catalogue.findSame(input))?.id, input }
    })
    if (errors.length > 0) throw new Problem({ status: 409, errors })
    try {
      catalogue.saveAll(changes)
    } catch (error) {
      if (!(error instanceof DuplicateMovie)) throw error
      throw new Problem({ status: 409, errors: [badCell(error.index, 'imdb', error.imdb, 'duplicate')] })
    }
  }
}

/** Builds the error for a cell. The suite finds the row and column from the pointer. */
function badCell(index: number, name: string, value: string, code: keyof Messages['invalid']): FieldError {
  return { pointer: `#/films/${index}/${name}`, value, code, detail: messagesFor('en').invalid[code] }
}

function showReport(error: Error, request: FastifyRequest) {
  // The server's own failures are left to the error page.
  if (!(Number((error as FastifyError).statusCode) < 500)) return undefined
  const report = { errors: fieldErrors(error), unknownColumns: importReport(request)?.unknownColumns ?? [] }
  return view('movies/upload', undefined, { locals: { report } })
}
