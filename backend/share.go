package backend

// Share declares that workers goroutines are about to call b at once. Until
// release is called, each call on b uses at most max(1, GOMAXPROCS/workers)
// threads. The workers of overlapping shares add up. Share does not wait for
// calls in flight, and calling release again does nothing.
//
// A backend from elsewhere takes part by having the method
//
//	Share(workers int) (release func())
//
// Without it, Share has no effect.
func Share(b Backend, workers int) (release func()) {
	if s, ok := b.(sharer); ok {
		return s.Share(workers)
	}
	return func() {}
}

type sharer interface {
	Share(workers int) (release func())
}
