import { EventEmitter, once } from 'node:events'
import { classics } from './classics.js'
import { isSame } from './compare.js'
import type { Movie, MovieInput } from './schemas.js'

const KEPT_VERSIONS = 20

export class MovieNotFound extends Error {
  constructor(id: number) {
    super(`There is no film with the id ${id}.`)
  }
}

export class DuplicateMovie extends Error {
  constructor(
    readonly imdb: string,
    /** The film's place among those that were to be saved. */
    readonly index: number,
  ) {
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
  /** The latest versions of each film, the present one included. */
  readonly #versions = new Map<number, Movie[]>()
  // Each follower is a listener.
  readonly #changes = new EventEmitter().setMaxListeners(0)
  #lastId = 0
  #revision = 0

  constructor() {
    this.reset()
  }

  /** Starts again with the first sixteen films. */
  reset(): void {
    this.#movies.clear()
    this.#versions.clear()
    this.#lastId = 0
    for (const input of classics) this.#save(++this.#lastId, input, new Date('2025-01-01'))
  }

  get lastId(): number {
    return this.#lastId
  }

  /** Counts the changes to the catalogue. */
  get revision(): number {
    return this.#revision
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
      while (id > this.#lastId) await once(this.#changes, 'change', { signal })
      const movie = this.#movies.get(id)
      if (movie) yield movie
    }
  }

  /** The catalogue's revision, whenever it is another than the last one seen. */
  async *revisions(seen: number, signal: AbortSignal): AsyncGenerator<number> {
    for (;;) {
      if (seen === this.#revision) await once(this.#changes, 'change', { signal })
      yield (seen = this.#revision)
    }
  }

  changedAt(id: number): Date | undefined {
    const movie = this.#movies.get(id)
    return movie && new Date(movie.updated)
  }

  find(id: number | undefined): Movie | undefined {
    return id === undefined ? undefined : this.#movies.get(id)
  }

  /** The film that has just these values, if there is one. */
  findSame(input: MovieInput): Movie | undefined {
    return this.all().find((movie) => isSame(movie, input))
  }

  /** A film as it was when it had this `updated`. */
  version(id: number, updated: string | undefined): Movie | undefined {
    return this.#versions.get(id)?.find((version) => version.updated === updated)
  }

  get(id: number): Movie {
    const movie = this.#movies.get(id)
    if (!movie) throw new MovieNotFound(id)
    return movie
  }

  add(input: MovieInput): Movie {
    return this.saveAll([{ input }])[0]!
  }

  /** `basedOn` is the `updated` of the film that the edit began with. */
  replace(id: number, input: MovieInput, basedOn?: string): Movie {
    const saved = this.get(id)
    if (basedOn !== undefined && basedOn !== saved.updated) throw new StaleEdit(saved)
    return this.saveAll([{ id, input }])[0]!
  }

  /** Saves every film or none. One that has an `id` replaces that film. */
  saveAll(changes: { id?: number; input: MovieInput }[]): Movie[] {
    const replaced = new Set(changes.map(({ id }) => id))
    const taken = new Set(this.all().map(({ id, imdb }) => (replaced.has(id) ? undefined : imdb)))
    for (const [index, imdb] of changes.map(({ input }) => input.imdb).entries()) {
      if (imdb !== undefined && taken.has(imdb)) throw new DuplicateMovie(imdb, index)
      taken.add(imdb)
    }
    return changes.map(({ id, input }) => {
      const old = this.find(id)
      if (!old) return this.#save(++this.#lastId, input)
      // A client that may not see the fee cannot send it back, and must not erase it.
      const next = { licenceFee: old.licenceFee, ...input }
      if (isSame(old, next) && old.licenceFee === next.licenceFee) return old
      // Two changes in one millisecond must still be told apart.
      return this.#save(old.id, next, new Date(Math.max(Date.now(), Date.parse(old.updated) + 1)))
    })
  }

  remove(id: number): Movie {
    const movie = this.get(id)
    this.#movies.delete(id)
    this.#versions.delete(id)
    this.#announce()
    return movie
  }

  #save(id: number, input: MovieInput, updated = new Date()): Movie {
    const movie = { ...input, id, updated: updated.toISOString() }
    this.#movies.set(id, movie)
    this.#versions.set(id, [...(this.#versions.get(id) ?? []), movie].slice(-KEPT_VERSIONS))
    this.#announce()
    return movie
  }

  #announce(): void {
    this.#revision++
    this.#changes.emit('change')
  }
}
