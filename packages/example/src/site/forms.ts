import type { FastifyPluginAsyncTypebox } from '@fastify/type-provider-typebox'
import { Type } from '@sinclair/typebox'
import type { FastifyRequest } from 'fastify'
import { fieldErrors, redirect, view } from 'fastify-conneg'
import { DuplicateMovie, MovieNotFound, StaleEdit, type Catalogue } from '../movies/catalogue.js'
import { differences, isSame, merge } from '../movies/compare.js'
import { MovieId, MovieInput } from '../movies/schemas.js'
import { messagesFor } from './messages.js'

const Text = Type.Optional(Type.String())
const Texts = Type.Optional(Type.Array(Type.String()))

/** A form cannot send `If-Match`, so a hidden field says which revision it was filled from. */
const Edit = Type.Object({ ...MovieInput.properties, updated: Text }, { additionalProperties: false })

/**
 * The language buttons submit the form with GET. So the query may contain the typed values, and the errors or the
 * conflict that the form showed.
 */
const FormQuery = Type.Object({ title: Text, genres: Texts, updated: Text, errors: Texts, conflict: Text })

/**
 * The form pages, and a second handler for each URL that they post to. Browsers reach these handlers, and other clients
 * reach those of the API.
 */
export const formRoutes: FastifyPluginAsyncTypebox<{ catalogue: Catalogue }> = async (app, { catalogue }) => {
  app.setNegotiation({ produces: 'text/html', consumes: 'form' })

  app.addExceptionHandler({ code: 'FST_ERR_VALIDATION', handle: showInvalidFields })
  app.addExceptionHandler({
    type: DuplicateMovie,
    status: 409,
    handle: (_error, request) => showFormAgain(request, ['duplicate']),
  })

  app.get('/movies/new', { schema: { hide: true, querystring: FormQuery } }, async ({ query }) =>
    form({ values: query, errors: query.errors, conflict: query.conflict }),
  )

  app.get(
    '/movies/:id/edit',
    { schema: { hide: true, params: MovieId, querystring: FormQuery } },
    async ({ params: { id }, query, url }) => {
      if (query.title !== undefined) return editForm(id, query, query.conflict, query.errors)
      const saved = catalogue.get(id)
      // After Back, a browser reloads the page and restores what was typed. The URL records which revision that text
      // belongs to.
      if (query.updated === undefined)
        return redirect(`${url}${url.includes('?') ? '&' : '?'}updated=${saved.updated}`)
      return form({
        id,
        values: catalogue.version(id, query.updated) ?? { ...saved, updated: query.updated },
      })
    },
  )

  // A double click submits a form twice. So the next three handlers also succeed if the change was already made.
  app.post('/movies', { schema: { hide: true, body: MovieInput } }, async ({ body, locale }) => {
    const { id, title } = catalogue.findSame(body) ?? catalogue.add(body)
    return redirect(`/movies/${id}`, { flash: { notice: messagesFor(locale).added(title) } })
  })

  // Forms can only POST. Their `_method` field routes them to the next two handlers.
  app.put(
    '/movies/:id',
    {
      schema: { hide: true, params: MovieId, body: Edit },
      exceptionHandlers: [
        {
          type: StaleEdit,
          status: 409,
          handle({ saved }, request) {
            const { updated, ...edited } = request.body as typeof Edit.static
            return editForm(saved.id, merge(saved, edited, catalogue.version(saved.id, updated)), updated)
          },
        },
        {
          type: MovieNotFound,
          status: 404,
          handle: (_error, { body }) => form({ values: body, conflict: 'deleted' }),
        },
      ],
    },
    async ({ params: { id }, body: { updated, ...input }, locale }) => {
      if (!isSame(catalogue.get(id), input)) catalogue.replace(id, input, updated)
      return redirect(`/movies/${id}`, { flash: { notice: messagesFor(locale).saved(input.title) } })
    },
  )

  app.delete(
    '/movies/:id',
    { schema: { hide: true, params: MovieId } },
    async ({ params: { id }, locale }) => {
      const title = catalogue.find(id) && catalogue.remove(id).title
      return redirect('/movies', { flash: { notice: messagesFor(locale).removed(title) } })
    },
  )

  /** `conflict` is the revision that a refused edit began with. The form then lists what has changed since. */
  function editForm(id: number, values: object, conflict: string | undefined, errors?: string[]) {
    const saved = catalogue.find(id)
    if (!saved) return form({ values, errors, conflict: 'deleted' })
    const changed = [
      ...differences(catalogue.version(id, conflict) ?? saved, saved),
      ...differences(saved, values),
    ]
    return form({ id, values, errors, conflict, saved, changed })
  }
}

function form(locals: object) {
  return view('movies/form', undefined, { locals })
}

/** Shows the submitted form again. `errors` contains field names, or `duplicate`. */
function showFormAgain({ params, body }: FastifyRequest, errors: string[]) {
  return form({ ...(params as object), values: body, errors })
}

function showInvalidFields(error: unknown, request: FastifyRequest) {
  const names = fieldErrors(error).flatMap(({ pointer, in: part }) =>
    part ? [] : (pointer.split('/')[1] ?? []),
  )
  const errors = Object.keys(messagesFor(request.locale).fields).filter((name) => names.includes(name))
  // An error that belongs to no field of the form is left to the error page.
  return errors.length > 0 ? showFormAgain(request, errors) : undefined
}
