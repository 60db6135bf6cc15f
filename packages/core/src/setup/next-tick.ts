import { executionAsyncResource } from 'node:async_hooks'

const kept: object[] = []

/**
 * Node's HTTP server calls `process.nextTick` several times for each request. If a full garbage collection runs while no
 * tick is pending, as it tends to once plugins have been loaded, V8 drops the hidden class of Node's tick objects and from
 * then on makes each in a slow way. Registering the suite would then slow down every route, by more than the suite itself costs.
 * Keeping one tick object alive keeps the class.
 */
export function keepNextTickFast(): void {
  if (kept.length === 0) process.nextTick(() => kept.push(executionAsyncResource()))
}
