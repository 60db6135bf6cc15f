import { executionAsyncResource } from 'node:async_hooks'

const kept: object[] = []

/**
 * Keeps one of Node's tick objects alive, so that V8 keeps their hidden class.
 *
 * Node's HTTP server calls `process.nextTick` several times for each request. A full garbage collection often runs
 * after plugins have loaded. If no tick is pending at that time, V8 drops the hidden class, and from then on creates
 * every tick object in a slow way. Registering the suite would then slow down every route, by more than the suite
 * itself costs.
 */
export function keepNextTickFast(): void {
  if (kept.length === 0) process.nextTick(() => kept.push(executionAsyncResource()))
}
