import type { MovieInput } from './schemas.js'

const rows: [string, number, string, number, NonNullable<MovieInput['genres']>, string][] = [
  ['Metropolis', 1927, 'Fritz Lang', 153, ['drama', 'sci-fi'], '0017136'],
  ['Nosferatu', 1922, 'F. W. Murnau', 94, ['horror'], '0013442'],
  ['City Lights', 1931, 'Charles Chaplin', 87, ['comedy', 'romance'], '0021749'],
  ['Casablanca', 1942, 'Michael Curtiz', 102, ['drama', 'romance'], '0034583'],
  ['Bicycle Thieves', 1948, 'Vittorio De Sica', 89, ['drama'], '0040522'],
  ['Tokyo Story', 1953, 'Yasujirō Ozu', 136, ['drama'], '0046438'],
  ['Seven Samurai', 1954, 'Akira Kurosawa', 207, ['drama'], '0047478'],
  ['Pather Panchali', 1955, 'Satyajit Ray', 125, ['drama'], '0048473'],
  ['Vertigo', 1958, 'Alfred Hitchcock', 128, ['romance', 'thriller'], '0052357'],
  ['Some Like It Hot', 1959, 'Billy Wilder', 121, ['comedy'], '0053291'],
  ['Cléo from 5 to 7', 1962, 'Agnès Varda', 90, ['drama'], '0055852'],
  ['2001: A Space Odyssey', 1968, 'Stanley Kubrick', 149, ['sci-fi'], '0062622'],
  ['Alien', 1979, 'Ridley Scott', 117, ['horror', 'sci-fi'], '0078748'],
  ['The Piano', 1993, 'Jane Campion', 121, ['drama', 'romance'], '0107822'],
  ['In the Mood for Love', 2000, 'Wong Kar-wai', 98, ['drama', 'romance'], '0118694'],
  ['Spirited Away', 2001, 'Hayao Miyazaki', 125, ['animation'], '0245429'],
]

/** The films that the catalogue starts with. Their licence fees are made up. */
export const classics: MovieInput[] = rows.map(([title, year, director, minutes, genres, imdb]) => ({
  title,
  year,
  director,
  minutes,
  genres,
  imdb,
  licenceFee: minutes * 2.5,
}))
