import { classics } from './classics.js'
import type { Movie, MovieInput } from './schemas.js'

export class MovieNotFound extends Error {
  constructor(id: number) {
    super(`There is no film with the id ${id}.`)
  }
}

export class DuplicateMovie extends Error {
  constructor(readonly imdb: string) {
    super(`Another film has the IMDb number ${imdb}.`)
  }
}

/** Stands in for a database. It knows nothing of HTTP or formats: exception handlers give its errors a status. */
export class Catalogue {
  readonly #movies = new Map<number, Movie>()
  #lastId = 0

  constructor() {
    for (const input of classics) this.#save(++this.#lastId, input, new Date('2025-01-01'))
  }

  all(): Movie[] {
    return [...this.#movies.values()]
  }

  /** One film at a time, as a database cursor gives them. */
  async *cursor(): AsyncGenerator<Movie> {
    yield* this.#movies.values()
  }

  get(id: number): Movie {
    const movie = this.#movies.get(id)
    if (!movie) throw new MovieNotFound(id)
    return movie
  }

  add(input: MovieInput): Movie {
    return this.addAll([input])[0]!
  }

  /** Adds every film or none. */
  addAll(inputs: MovieInput[]): Movie[] {
    refuseDuplicates([...this.all(), ...inputs])
    return inputs.map((input) => this.#save(++this.#lastId, input))
  }

  replace(id: number, input: MovieInput): Movie {
    // A client that may not see the fee cannot send it back, and must not erase it.
    const { licenceFee } = this.get(id)
    refuseDuplicates([...this.all().filter((movie) => movie.id !== id), input])
    return this.#save(id, { licenceFee, ...input })
  }

  remove(id: number): Movie {
    const movie = this.get(id)
    this.#movies.delete(id)
    return movie
  }

  #save(id: number, input: MovieInput, updated = new Date()): Movie {
    const movie = { ...input, id, updated: updated.toISOString() }
    this.#movies.set(id, movie)
    return movie
  }
}

function refuseDuplicates(movies: MovieInput[]): void {
  const seen = new Set<string>()
  for (const { imdb } of movies) {
    if (imdb === undefined) continue
    if (seen.has(imdb)) throw new DuplicateMovie(imdb)
    seen.add(imdb)
  }
}
