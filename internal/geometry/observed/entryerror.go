package observed

// entryError is an error whose message names one entry. A caller that has left out slices can ask for its Index.
type entryError struct {
	error
	index []int
}

func (e entryError) Unwrap() error { return e.error }
func (e entryError) Index() []int  { return e.index }
