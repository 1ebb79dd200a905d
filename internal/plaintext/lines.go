package plaintext

import "bytes"

// Lines walks through a text whose lines end in LF, CRLF or CR. A copy keeps its place.
type Lines struct {
	// Rest is the text that is still to come.
	Rest []byte
	// Number is that of the line returned last, from 1.
	Number int
}

// Next returns the next line that is not blank, without its ending.
func (l *Lines) Next() ([]byte, bool) {
	for len(l.Rest) > 0 {
		if l.Rest[0] == '\n' {
			l.Rest, l.Number = l.Rest[1:], l.Number+1
			continue
		}
		end := 0
		for end < len(l.Rest) && l.Rest[end] != '\n' && l.Rest[end] != '\r' {
			end++
		}
		line := l.Rest[:end]
		if bytes.HasPrefix(l.Rest[end:], []byte("\r\n")) {
			end++
		}
		l.Rest = l.Rest[min(end+1, len(l.Rest)):]
		l.Number++
		if len(bytes.TrimSpace(line)) > 0 {
			return line, true
		}
	}
	return nil, false
}
