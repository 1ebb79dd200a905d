//go:build hdf5

package hdf5

/*
#cgo pkg-config: hdf5
#include <hdf5.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

static herr_t note_cause(unsigned n, const H5E_error2_t *e, void *text) {
	if (n == 0 && e->desc) snprintf(text, 200, "%s", e->desc);
	return 0;
}
static void first_cause(char text[200]) { H5Ewalk2(H5E_DEFAULT, H5E_WALK_UPWARD, note_cause, text); }

// open_file opens the image if there is one, and else the path.
static hid_t open_file(const char *path, void *image, size_t size, char cause[200]) {
	hid_t access = H5Pcreate(H5P_FILE_ACCESS);
#if H5_VERSION_GE(1, 12, 1) || (H5_VERS_MINOR == 10 && H5_VERS_RELEASE >= 7)
	H5Pset_file_locking(access, 1, 1); // many cluster file systems have no locks
#endif
	if (image) {
		H5Pset_fapl_core(access, 1 << 16, 0);
		H5Pset_file_image(access, image, size);
	}
	hid_t file = H5Fopen(path, H5F_ACC_RDONLY, access);
	if (file < 0) first_cause(cause);
	H5Pclose(access);
	return file;
}

static herr_t refuse(const char *a, const char *b, const char *c, const char *d, unsigned *flags, hid_t access, void *refused) {
	*(int *)refused = 1;
	return -1;
}

// follow finds the object behind a link, and stops at any step out of the file.
static int follow(hid_t group, const char *name, hobj_ref_t *target) {
	int external = 0;
	hid_t access = H5Pcreate(H5P_LINK_ACCESS);
	hid_t object = H5Pset_elink_cb(access, refuse, &external) < 0 ? -1 : H5Oopen(group, name, access);
	if (object >= 0) {
		H5Rcreate(target, object, ".", H5R_OBJECT, -1);
		H5Oclose(object);
	}
	H5Pclose(access);
	return external;
}

typedef struct { char *name; int64_t order; int hard; } link_t;
typedef struct { link_t *links; size_t count, room; } links_t;

static herr_t note_link(hid_t group, const char *name, const H5L_info_t *info, void *data) {
	links_t *l = data;
	if (l->count == l->room) return 1;
	l->links[l->count++] = (link_t){strdup(name), info->corder_valid ? info->corder : 0, info->type == H5L_TYPE_HARD};
	return 0;
}
static herr_t list_links(hid_t group, links_t *l) { return H5Literate(group, H5_INDEX_NAME, H5_ITER_INC, NULL, note_link, l); }

static herr_t stop(hid_t object, const char *name, const H5A_info_t *info, void *data) { return 1; }
static herr_t has_attributes(hid_t object) { return H5Aiterate2(object, H5_INDEX_NAME, H5_ITER_NATIVE, NULL, stop, NULL); }

// These are macros that call the library, which cgo cannot expand.
static hid_t double_type(void) { return H5T_NATIVE_DOUBLE; }
static hid_t reference_type(void) { return H5T_STD_REF_OBJ; }
static double cpu_seconds(void) { return (double)clock() / CLOCKS_PER_SEC; }
*/
import "C"

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"os"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"sync"
	"unsafe"

	"github.com/go-sbtd/terracini/internal/format/value"
)

var (
	// turn admits one goroutine at a time, since not every build of libhdf5 is thread-safe.
	turn sync.Mutex
	// images counts the files opened from memory. The library tells them apart by name.
	images int
)

// Version returns that of the libhdf5 in use.
func Version() string {
	turn.Lock()
	defer turn.Unlock()
	var major, minor, release C.uint
	C.H5get_libversion(&major, &minor, &release)
	return fmt.Sprintf("%d.%d.%d", major, minor, release)
}

func cpuSeconds() float64 { return float64(C.cpu_seconds()) }

// local answers requests with the libhdf5 of this process.
type local struct {
	file C.hid_t
	// The state of one request: the identifiers to release, and the first failure.
	held []C.hid_t
	err  error
}

func (l *local) ask(q request, block []float64) (o object, err error) {
	turn.Lock()
	defer turn.Unlock()
	// The printing of errors is set for each thread, and the program may use the library too.
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	var printer C.H5E_auto2_t
	var printerData unsafe.Pointer
	C.H5Eget_auto2(C.H5E_DEFAULT, &printer, &printerData)
	C.H5Eset_auto2(C.H5E_DEFAULT, nil, nil)
	defer C.H5Eset_auto2(C.H5E_DEFAULT, printer, printerData)

	l.held, l.err = nil, nil
	switch q.Action {
	case openFile:
		o.Address = l.open(q)
	case closeFile:
		l.held = append(l.held, l.file)
	default:
		address := C.hobj_ref_t(q.Address)
		o = l.answer(l.hold(C.H5Rdereference2(l.file, C.H5P_DEFAULT, C.H5R_OBJECT, unsafe.Pointer(&address))), q, block)
	}
	for _, id := range slices.Backward(l.held) {
		C.H5Idec_ref(id)
	}
	return o, l.err
}

func (l *local) Close() error {
	_, err := l.ask(request{Action: closeFile}, nil)
	return err
}

// ok reports whether the request has gone well, up to the call that returned this status.
func (l *local) ok(status C.int) bool {
	if status < 0 && l.err == nil {
		var cause [200]C.char
		C.first_cause(&cause[0])
		l.err = damaged(C.GoString(&cause[0]))
	}
	return l.err == nil
}

// hold keeps an identifier until the request ends. The library answers one that is not valid with an error.
func (l *local) hold(id C.hid_t) C.hid_t {
	l.ok(C.int(min(id, 0)))
	if id >= 0 {
		l.held = append(l.held, id)
	}
	return id
}

// cString is s with a final NUL, in Go's memory.
func cString(s string) *C.char { return (*C.char)(unsafe.Pointer(unsafe.StringData(s + "\x00"))) }

func (l *local) open(q request) address {
	if q.Image != nil {
		images++
		q.Path = fmt.Sprintf("%s/%d", os.DevNull, images) // no file may have the name of an image
	}
	var cause [200]C.char
	if l.file = C.open_file(cString(q.Path), unsafe.Pointer(unsafe.SliceData(q.Image)), C.size_t(len(q.Image)), &cause[0]); l.file < 0 {
		if l.err = damaged(C.GoString(&cause[0])); strings.Contains(l.err.Error(), "lock file") {
			l.err = errors.New("a program has the HDF5 file open for writing; close it there first")
		}
		return 0
	}
	var root C.hobj_ref_t
	C.follow(l.file, cString("/"), &root)
	return address(root)
}

func (l *local) answer(id C.hid_t, q request, block []float64) (o object) {
	switch kind := C.H5Iget_type(id); {
	case kind == C.H5I_GROUP:
		o = object{Class: group, Links: l.links(id), Attributes: l.attributes(id)}
	case kind != C.H5I_DATASET:
	case q.Action == describe:
		o = l.describe(id)
	case q.Action == readBlock:
		start, count := sizes(q.Start), sizes(q.Count)
		inFile, inMemory := l.hold(C.H5Dget_space(id)), C.hid_t(C.H5S_ALL)
		if len(count) > 0 && l.ok(C.H5Sselect_hyperslab(inFile, C.H5S_SELECT_SET, &start[0], nil, &count[0], nil)) {
			inMemory = l.hold(C.H5Screate_simple(C.int(len(count)), &count[0], nil))
		}
		clear(block)
		if l.err == nil { // the library may skip what was never written
			l.ok(C.H5Dread(id, C.double_type(), inMemory, inFile, C.H5P_DEFAULT, unsafe.Pointer(&block[0])))
		}
	default:
		o = l.content(l.hold(C.H5Dget_type(id)), l.hold(C.H5Dget_space(id)), func(as C.hid_t, into unsafe.Pointer) C.int {
			return C.H5Dread(id, as, C.H5S_ALL, C.H5S_ALL, C.H5P_DEFAULT, into)
		})
	}
	if l.err != nil && q.Action != describe {
		l.err = cmp.Or(l.missingFilter(id), l.err)
	}
	return o
}

func sizes(dims []int) (converted []C.hsize_t) {
	for _, n := range dims {
		converted = append(converted, C.hsize_t(n))
	}
	return converted
}

func lengths(dims []C.hsize_t) (converted []int) {
	for _, n := range dims {
		converted = append(converted, int(min(n, 1<<62)))
	}
	return converted
}

// links lists a group in the order of creation if the file keeps that, and else by name.
func (l *local) links(id C.hid_t) (links []link) {
	const room = value.MaxValues + 1
	list := C.links_t{links: (*C.link_t)(C.malloc(room * C.sizeof_link_t)), room: room}
	defer C.free(unsafe.Pointer(list.links))
	l.ok(C.list_links(id, &list))
	found := unsafe.Slice(list.links, list.count)
	slices.SortStableFunc(found, func(a, b C.link_t) int { return cmp.Compare(a.order, b.order) })
	for _, f := range found {
		var target C.hobj_ref_t
		external := C.follow(id, f.name, &target) != 0
		links = append(links, link{C.GoString(f.name), address(target), external})
		C.free(unsafe.Pointer(f.name))
		if f.hard != 0 && target == 0 && l.err == nil {
			l.err = damaged("cannot open " + value.Name(links[len(links)-1].Name))
		}
	}
	return links
}

func (l *local) describe(id C.hid_t) object {
	creation := l.hold(C.H5Dget_create_plist(id))
	layout := C.H5Pget_layout(creation)
	if layout == C.H5D_VIRTUAL { // even its size may be looked up in the other files
		return object{Class: virtual}
	}
	o := l.shape(l.hold(C.H5Dget_type(id)), l.hold(C.H5Dget_space(id)))
	o.External, o.Attributes = C.H5Pget_external_count(creation) != 0, l.attributes(id)
	if layout == C.H5D_CHUNKED {
		var chunk [C.H5S_MAX_RANK]C.hsize_t
		C.H5Pget_chunk(creation, C.H5S_MAX_RANK, &chunk[0])
		o.Chunk = lengths(chunk[:len(o.Dims)])
	}
	return o
}

// shape returns the type and the size of a dataset or an attribute.
func (l *local) shape(datatype, space C.hid_t) (o object) {
	var dims [C.H5S_MAX_RANK]C.hsize_t
	if order := C.H5Sget_simple_extent_dims(space, &dims[0], nil); l.ok(order) {
		o.Dims, o.Size = lengths(dims[:order]), int(C.H5Tget_size(datatype))
	}
	if C.H5Sget_simple_extent_type(space) == C.H5S_NULL {
		o.Dims = []int{0}
	}
	switch C.H5Tget_class(datatype) {
	case C.H5T_FLOAT:
		o.Class = floating
	case C.H5T_INTEGER, C.H5T_ENUM: // h5py's booleans are an enumeration
		o.Class = signed
		if C.H5Tget_sign(datatype) == C.H5T_SGN_NONE {
			o.Class = unsigned
		}
	case C.H5T_STRING:
		o.Class = text
	case C.H5T_REFERENCE:
		if C.H5Tequal(datatype, C.reference_type()) > 0 {
			o.Class = reference
		}
	case C.H5T_VLEN:
		o.Class = sequence
	case C.H5T_COMPOUND:
		if C.H5Tget_nmembers(datatype) == 2 && max(C.H5Tget_member_index(datatype, cString("i")), C.H5Tget_member_index(datatype, cString("imag"))) == 1 {
			o.Class = complexPair
		}
	}
	return o
}

func (l *local) attributes(id C.hid_t) map[string]object {
	if some := C.has_attributes(id); !l.ok(some) || some == 0 {
		return nil
	}
	found := map[string]object{}
	for _, name := range attributeNames {
		if exists := C.H5Aexists(id, cString(name)); l.ok(exists) && exists > 0 {
			a := l.hold(C.H5Aopen(id, cString(name), C.H5P_DEFAULT))
			found[name] = l.content(l.hold(C.H5Aget_type(a)), l.hold(C.H5Aget_space(a)), func(as C.hid_t, into unsafe.Pointer) C.int {
				return C.H5Aread(a, as, into)
			})
		}
	}
	return found
}

// content reads the whole of an attribute, or of a dataset of labels or references.
func (l *local) content(datatype, space C.hid_t, read func(as C.hid_t, into unsafe.Pointer) C.int) object {
	o := l.shape(datatype, space)
	length, _ := value.Length(o.Dims)
	if length*float64(max(o.Size, 8)) > maxContent && l.err == nil {
		l.err = fmt.Errorf("an attribute or a list of %s entries is too large to read", value.Shape(o.Dims))
	}
	n := int(length)
	switch {
	case l.err != nil || n == 0 || o.Size == 0:
	case o.numeric():
		o.Numbers = make([]float64, n)
		l.ok(read(C.double_type(), unsafe.Pointer(&o.Numbers[0])))
		if o.Class != floating && o.Size == 8 { // as text too, with the digits that a float64 lacks
			integers := make([]int64, n)
			l.ok(read(l.hold(C.H5Tget_native_type(datatype, C.H5T_DIR_ASCEND)), unsafe.Pointer(&integers[0])))
			for _, i := range integers {
				if o.Class == unsigned {
					o.Texts = append(o.Texts, strconv.FormatUint(uint64(i), 10))
				} else {
					o.Texts = append(o.Texts, strconv.FormatInt(i, 10))
				}
			}
		}
	case o.Class == reference:
		o.Targets = make([]address, n)
		l.ok(read(C.reference_type(), unsafe.Pointer(&o.Targets[0])))
	case o.Class == text && C.H5Tis_variable_str(datatype) > 0:
		texts := make([]*C.char, n)
		l.ok(read(datatype, unsafe.Pointer(&texts[0])))
		for _, s := range texts {
			o.Texts = append(o.Texts, C.GoString(s))
			C.H5free_memory(unsafe.Pointer(s))
		}
	case o.Class == text:
		texts := make([]byte, n*o.Size)
		l.ok(read(datatype, unsafe.Pointer(&texts[0])))
		for s := range slices.Chunk(texts, o.Size) {
			s, _, _ = bytes.Cut(s, []byte{0})
			o.Texts = append(o.Texts, string(s))
		}
	case o.Class == sequence: // of references, for the scales of an axis, or of characters, for a field of MATLAB
		item := l.hold(C.H5Tget_super(datatype))
		references := C.H5Tequal(item, C.reference_type()) > 0
		if !references && (C.H5Tget_class(item) != C.H5T_STRING || C.H5Tget_size(item) != 1) {
			break
		}
		lists := make([]C.hvl_t, n)
		l.ok(read(datatype, unsafe.Pointer(&lists[0])))
		for _, list := range lists {
			if list.p == nil {
				list.len = 0
			}
			if references {
				o.Lists = append(o.Lists, slices.Clone(unsafe.Slice((*address)(list.p), list.len)))
			} else {
				o.Texts = append(o.Texts, string(unsafe.Slice((*byte)(list.p), list.len)))
			}
			C.H5free_memory(list.p)
		}
	}
	return o
}

// missingFilter names the first filter of a dataset that the library does not have.
func (l *local) missingFilter(id C.hid_t) error {
	creation := l.hold(C.H5Dget_create_plist(id))
	for i := range C.H5Pget_nfilters(creation) {
		var name [64]C.char
		filter := C.H5Pget_filter2(creation, C.uint(i), nil, nil, nil, C.size_t(len(name)-1), &name[0], nil)
		if filter >= 0 && C.H5Zfilter_avail(filter) <= 0 {
			return fmt.Errorf("it needs the HDF5 filter %q (number %d), which is not available; "+
				"set HDF5_PLUGIN_PATH to a folder with its plugin, or save the array with gzip", C.GoString(&name[0]), filter)
		}
	}
	return nil
}
