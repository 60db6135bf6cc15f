import { Type, type Static } from '@sinclair/typebox'

export const GENRES = ['animation', 'comedy', 'drama', 'horror', 'romance', 'sci-fi', 'thriller'] as const

export const Genre = Type.Unsafe<(typeof GENRES)[number]>({
  type: 'string',
  enum: GENRES,
  xml: { name: 'genre' },
})

/** What a client sends. The `xml` keyword maps it to XML; every other format needs only the types. */
export const MovieInput = Type.Object(
  {
    title: Type.String({ maxLength: 120, pattern: '\\S', examples: ['Rashomon'] }),
    year: Type.Integer({ minimum: 1888, maximum: 2100, examples: [1950] }),
    director: Type.Optional(Type.String({ minLength: 1, maxLength: 120, examples: ['Akira Kurosawa'] })),
    minutes: Type.Optional(Type.Integer({ minimum: 1, maximum: 1000, examples: [88] })),
    genres: Type.Optional(
      Type.Array(Genre, { uniqueItems: true, xml: { wrapped: true }, examples: [['drama']] }),
    ),
    // A string, so 0017136 keeps its zeros in XML, CSV and YAML too.
    imdb: Type.Optional(Type.String({ pattern: '^\\d{7,8}$', examples: ['0042876'] })),
    // Only the admin projection reads or writes it, whatever the format.
    licenceFee: Type.Optional(Type.Number({ minimum: 0, 'x-projections': ['admin'] })),
  },
  { additionalProperties: false, xml: { name: 'movie' } },
)

export const Movie = Type.Object(
  {
    id: Type.Integer({ xml: { attribute: true } }),
    ...MovieInput.properties,
    updated: Type.String({ format: 'date-time' }),
  },
  { xml: { name: 'movie' } },
)

/** Version 1 of the vendor type, for clients that have not upgraded. */
export const MovieV1 = Type.Object({ id: Type.Integer(), name: Type.String(), released: Type.Integer() })

export const Movies = Type.Array(Movie, { xml: { name: 'movies' } })

export const MovieInputs = Type.Array(MovieInput, { maxItems: 1000, xml: { name: 'movies' } })

const Link = Type.Object({ href: Type.String() })

/** `x-rows` names the list that CSV and NDJSON write, and that `?fields=` narrows. */
export const MoviePage = Type.Object(
  {
    page: Type.Integer({ xml: { attribute: true } }),
    pages: Type.Integer({ xml: { attribute: true } }),
    total: Type.Integer({ xml: { attribute: true } }),
    items: Type.Array(Movie),
    _links: Type.Object({ self: Link, prev: Type.Optional(Link), next: Type.Optional(Link) }),
  },
  { 'x-rows': 'items', xml: { name: 'movies' } },
)

export const PageQuery = Type.Object({
  q: Type.Optional(Type.String({ maxLength: 120, description: 'Words of the title, director or year' })),
  genre: Type.Optional(Genre),
  page: Type.Optional(Type.Integer({ minimum: 1 })),
  size: Type.Optional(Type.Integer({ minimum: 1, maximum: 100 })),
})

export const MovieId = Type.Object({ id: Type.Integer() })

export type MovieInput = Static<typeof MovieInput>
export type Movie = Static<typeof Movie>
export type MoviePage = Static<typeof MoviePage>
export type PageQuery = Static<typeof PageQuery>
