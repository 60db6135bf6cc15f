import type { FastifyPluginAsyncTypebox } from '@fastify/type-provider-typebox'
import { Type } from '@sinclair/typebox'
import type { FastifyError, FastifyRequest } from 'fastify'
import { redirect, view } from 'fastify-conneg'
import { DuplicateMovie, MovieNotFound, StaleEdit, type Catalogue } from '../movies/catalogue.js'
import { MovieId, MovieInput, type Movie } from '../movies/schemas.js'
import { messagesFor } from './messages.js'

/** A form cannot send `If-Match`, so a hidden field says which revision it was filled from. */
const Edit = Type.Object(
  { ...MovieInput.properties, updated: Type.Optional(Type.String()) },
  { additionalProperties: false },
)

/** The forms, and a second handler on each URL that they post to. A browser gets these, and other clients the API's. */
export const formRoutes: FastifyPluginAsyncTypebox<{ catalogue: Catalogue }> = async (app, { catalogue }) => {
  app.setNegotiation({ produces: 'text/html', consumes: 'form' })

  app.addExceptionHandler({ code: 'FST_ERR_VALIDATION', handle: showInvalidFields })
  app.addExceptionHandler({
    type: DuplicateMovie,
    status: 409,
    handle: (_error, request) => formAgain(request, { imdb: messagesFor(request.locale).duplicate }),
  })

  app.addViewController('/movies/new', 'movies/form')

  app.get('/movies/:id/edit', { schema: { hide: true, params: MovieId } }, async ({ params: { id } }) =>
    view('movies/form', undefined, { locals: { id, values: catalogue.get(id) } }),
  )

  app.post('/movies', { schema: { hide: true, body: MovieInput } }, async ({ body, locale }) => {
    const { id, title } = catalogue.add(body)
    return redirect(`/movies/${id}`, { flash: { notice: messagesFor(locale).added(title) } })
  })

  // Forms can only POST. Their `_method` field brings them to the next two.
  app.put(
    '/movies/:id',
    {
      schema: { hide: true, params: MovieId, body: Edit },
      exceptionHandlers: [
        {
          type: StaleEdit,
          status: 409,
          handle: (error, request) => showConflict(request, error.saved),
        },
        { type: MovieNotFound, status: 404, handle: (_error, request) => showConflict(request, undefined) },
      ],
    },
    async ({ params, body: { updated, ...input }, locale }) => {
      const { id, title } = catalogue.replace(params.id, input, updated)
      return redirect(`/movies/${id}`, { flash: { notice: messagesFor(locale).saved(title) } })
    },
  )

  app.delete('/movies/:id', { schema: { hide: true, params: MovieId } }, async ({ params, locale }) => {
    const { title } = catalogue.remove(params.id)
    return redirect('/movies', { flash: { notice: messagesFor(locale).removed(title) } })
  })
}

function showInvalidFields({ validation = [], validationContext }: FastifyError, request: FastifyRequest) {
  const fields = validation.map(
    ({ instancePath, params }) => params.missingProperty ?? instancePath.split('/')[1],
  )
  const errors = Object.entries(messagesFor(request.locale).invalid).filter(([name]) => fields.includes(name))
  // An error that belongs to no field of the form is left to the error page.
  if (validationContext !== 'body' || errors.length === 0) return undefined
  return formAgain(request, Object.fromEntries(errors))
}

function formAgain({ params, body }: FastifyRequest, errors: Record<string, string>) {
  return view('movies/form', undefined, { locals: { ...(params as object), values: body, errors } })
}

/** The form keeps what was typed. Sent again, it replaces the film as it is now, or adds one that has been deleted. */
function showConflict({ body }: FastifyRequest, saved: Movie | undefined) {
  const values = { ...(body as object), updated: saved?.updated }
  return view('movies/form', undefined, { locals: { id: saved?.id, values, conflict: { saved } } })
}
