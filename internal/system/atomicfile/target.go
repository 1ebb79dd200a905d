package atomicfile

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"

	"github.com/go-sbtd/terracini/internal/system/lazy"
)

// maxLinks is Linux's limit on the symbolic links in one path.
const maxLinks = 40

// descriptorPath matches the names of open files. On Linux they look like links, but to
// replace what they point to would cut the file off from those who have it open.
var descriptorPath = lazy.MustCompile(`^/(?:dev|proc/(\d+)(?:/task/\d+)?)/fd/(\d+)$`)

// Resolve follows the symbolic links of path, also to a file that does not exist yet. It
// stops at the name of an open descriptor.
func Resolve(path string) (string, error) {
	for range maxLinks {
		dir, name := filepath.Split(path) // Dir would clean "link/..", wrongly
		if name == "" {
			return path, nil
		}
		dir, err := filepath.EvalSymlinks(dir + ".")
		if err != nil {
			return "", err
		}
		path = filepath.Join(dir, name)
		link, err := os.Readlink(path)
		if isLink := err == nil; !isLink || descriptorPath.MatchString(path) {
			return path, nil
		}
		path = link
		if !filepath.IsAbs(link) {
			path = dir + string(filepath.Separator) + link
		}
	}
	return "", errors.New("too many levels of symbolic links")
}

// target is where a path leads.
type target struct {
	path   string
	old    fs.FileInfo // nil if nothing is there yet
	stream stream      // nil for a file that is replaced
}

func find(path string) (t target, err error) {
	// Stat also fails on a link that the system forbids this user to follow.
	if t.old, err = os.Stat(path); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return t, err
	}
	if t.path, err = Resolve(path); err != nil {
		return t, err
	}
	open := descriptorPath().FindStringSubmatch(t.path)
	switch {
	case open != nil && (open[1] == "" || open[1] == strconv.Itoa(os.Getpid())):
		var number int
		number, err = strconv.Atoi(open[2])
		t.stream = descriptor(number)
	case t.old == nil:
	case open != nil, t.old.Mode()&(fs.ModeNamedPipe|fs.ModeCharDevice) != 0:
		t.stream = special(t.path)
	case !t.old.Mode().IsRegular():
		err = errors.New("it exists and is not a regular file")
	}
	return t, err
}
