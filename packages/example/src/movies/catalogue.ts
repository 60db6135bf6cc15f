import { EventEmitter, once } from 'node:events'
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

export class StaleEdit extends Error {
  constructor(readonly saved: Movie) {
    super(`The film with the id ${saved.id} has been changed meanwhile.`)
  }
}

/** Stands in for a database. It knows nothing of HTTP or formats: exception handlers give its errors a status. */
export class Catalogue {
  readonly #movies = new Map<number, Movie>()
  // Each follower is a listener.
  readonly #changes = new EventEmitter().setMaxListeners(0)
  #lastId = 0

  constructor() {
    for (const input of classics) this.#save(++this.#lastId, input, new Date('2025-01-01'))
  }

  get lastId(): number {
    return this.#lastId
  }

  all(): Movie[] {
    return [...this.#movies.values()]
  }

  /** One film at a time, as a database cursor gives them. */
  async *cursor(afterId = 0): AsyncGenerator<Movie> {
    for (const movie of this.#movies.values()) if (movie.id > afterId) yield movie
  }

  /** The films after one, and then each new one. Only a place is kept, so a slow follower misses none and needs no queue. */
  async *follow(afterId: number, signal: AbortSignal): AsyncGenerator<Movie> {
    // An id from before a restart may be past the last.
    for (let id = Math.min(afterId, this.#lastId) + 1; ; id++) {
      if (id > this.#lastId) await once(this.#changes, 'added', { signal })
      const movie = this.#movies.get(id)
      if (movie) yield movie
    }
  }

  changedAt(id: number): Date | undefined {
    const movie = this.#movies.get(id)
    return movie && new Date(movie.updated)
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
    const added = inputs.map((input) => this.#save(++this.#lastId, input))
    if (added.length > 0) this.#changes.emit('added')
    return added
  }

  /** `basedOn` is the `updated` of the film that the edit began with. */
  replace(id: number, input: MovieInput, basedOn?: string): Movie {
    const saved = this.get(id)
    if (basedOn !== undefined && basedOn !== saved.updated) throw new StaleEdit(saved)
    refuseDuplicates([...this.all().filter((movie) => movie.id !== id), input])
    // Two changes in one millisecond must still be told apart.
    const updated = new Date(Math.max(Date.now(), Date.parse(saved.updated) + 1))
    // A client that may not see the fee cannot send it back, and must not erase it.
    return this.#save(id, { licenceFee: saved.licenceFee, ...input }, updated)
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
