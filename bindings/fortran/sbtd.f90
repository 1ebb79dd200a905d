! Terracini for Fortran 2018. Compile this file with your program, and link with libsbtd.
!
! The names are those of sbtd.h, which says what each procedure computes.
! The arguments are the inputs, the output, and then the optional ones.
!
! Arrays. Sizes come from the arrays, which may be any sections. Contiguous data and weights are
! read in place. An output array or text is allocatable, and is not allocated after an error.
!
! Counting. Modes, terms and slices count from 0, in arguments, results and messages, as they do in
! C and in the command. So mode 0 is a tensor's first dimension, and term 0 a factor's first column.
!
! Errors. stat is set to SBTD_OK or an error code. After an error errmsg has the message, as
! sbtd_last_error has in C; otherwise it is unchanged. Without stat, an error ends the program.
!
! Handles. Free each model and result once. Assignment copies the handle, not what it refers to.
!
! Strings lose their trailing blanks. Any thread may call.
module sbtd
    use, intrinsic :: iso_c_binding, only: c_char, c_double, c_f_pointer, c_funloc, c_funptr, c_int, c_int64_t, c_loc, &
        c_null_char, c_null_funptr, c_null_ptr, c_ptr, c_size_t, c_sizeof
    implicit none (type, external)
    private

    public :: sbtd_cpd_kappa, sbtd_new_cpd, sbtd_new_tucker, sbtd_new_train, sbtd_new_sum
    public :: sbtd_read_model, sbtd_write_model, sbtd_free_model
    public :: sbtd_get_number, sbtd_get_text, sbtd_get_size, sbtd_get_array, sbtd_get_model, sbtd_get_fit
    public :: sbtd_free_result, sbtd_info, sbtd_describe_model, sbtd_describe_term
    public :: sbtd_condition, sbtd_terracini, sbtd_assess, sbtd_fit, sbtd_fit_from, sbtd_rank, sbtd_project, sbtd_abort

    integer, parameter, public :: SBTD_OK = 0, SBTD_ERR_SHAPE = 1, SBTD_ERR_OPTION = 2, SBTD_ERR_HANDLE = 3, &
        SBTD_ERR_NOT_FINITE = 4, SBTD_ERR_ZERO = 5, SBTD_ERR_RANK = 6, SBTD_ERR_ACCURACY = 7, &
        SBTD_ERR_MEMORY = 8, SBTD_ERR_FORMAT = 9, SBTD_ERR_IO = 10, SBTD_ERR_INTERRUPTED = 11, &
        SBTD_ERR_FORKED = 12, SBTD_ERR_INTERNAL = 13
    integer, parameter, public :: SBTD_DETECT = 0, SBTD_YES = 1, SBTD_NO = 2

    type, public :: sbtd_model
        private
        type(c_ptr) :: handle = c_null_ptr
    end type

    type, public :: sbtd_result
        private
        type(c_ptr) :: handle = c_null_ptr
    end type

    ! One factor matrix. An array of these holds the factors of a model of any order.
    type, public :: sbtd_factor
        real(c_double), allocatable :: a(:, :)
    end type

    ! One core of a tensor train: left bond, slice, right bond.
    type, public :: sbtd_core
        real(c_double), allocatable :: a(:, :, :)
    end type

    abstract interface
        ! Replaces x by its sum over the processes, and returns 0.
        integer(c_int) function sbtd_allreduce(x, count, context) bind(c)
            import
            integer(c_int64_t), value :: count
            real(c_double), intent(inout) :: x(count)
            type(c_ptr), value :: context
        end function
    end interface
    public :: sbtd_allreduce

    ! Both kinds of options start with their defaults. Those that are arrays in C (weights,
    ! nonnegative and ll1) are optional arguments of the procedures that use them.
    type, public :: sbtd_options
        character(32) :: method = '', backend = ''
        integer(c_int64_t) :: max_memory = 0
        integer(c_int), pointer :: interrupt => null() ! its target should be volatile
        logical :: terms = .false., jackknife = .false.
        integer :: samples = 0, starts = 0
        integer(c_int64_t) :: seed = 0
        integer :: workers = 0, max_iterations = 0
        real(c_double) :: tolerance = 0, target = 0
        logical :: no_compression = .false.
        real(c_double) :: level = 0
        integer :: halves = 0
        ! A list of entries: with absent, data and weights are vectors, dims is the size of the tensor, and
        ! indices(k, d) is the index from 0 of entry k in dimension d.
        character(32) :: absent = '', storage = ''
        integer(c_int64_t), pointer, contiguous :: indices(:, :) => null()
        logical :: sum_repeats = .false.
        ! A block: with offset, data is the block of a tensor of size dims that starts at that index from 0.
        integer(c_int64_t), allocatable :: dims(:), offset(:)
        procedure(sbtd_allreduce), pointer, nopass :: allreduce => null()
        type(c_ptr) :: context = c_null_ptr
        ! workers, no_compression and tolerance are other names for these.
        integer :: jobs = 0
        logical :: no_compress = .false.
        real(c_double) :: tol = 0
        logical :: report = .false.
    end type

    type, public :: sbtd_read_options
        character(1024) :: var = ''
        integer :: transpose = SBTD_DETECT, header = SBTD_DETECT, index = SBTD_DETECT
        character :: decimal = ''
        integer(c_int64_t) :: max_file_size = 0
    end type

    ! These take three matrices, or an array of sbtd_factor.
    interface sbtd_cpd_kappa
        module procedure cpd_kappa, cpd_kappa_3
    end interface
    interface sbtd_new_cpd
        module procedure new_cpd, new_cpd_3
    end interface
    interface sbtd_new_tucker
        module procedure new_tucker, new_tucker_3
    end interface

    interface sbtd_get_array
        module procedure get_list, get_matrix
    end interface

    ! The structure constructors of gfortran 12 misread a transposed array, so functions replace them.
    interface sbtd_factor
        module procedure factor_of
    end interface
    interface sbtd_core
        module procedure core_of
    end interface

    ! ---- The C interface, as in sbtd.h ----

    type, bind(c) :: c_options
        integer(c_size_t) :: size = 0
        type(c_ptr) :: method = c_null_ptr, backend = c_null_ptr
        integer(c_int64_t) :: max_memory = 0
        type(c_ptr) :: interrupt = c_null_ptr
        integer(c_int64_t) :: terms = 0
        type(c_ptr) :: weights = c_null_ptr, nonnegative = c_null_ptr
        integer(c_int64_t) :: nonnegative_count = 0, jackknife = 0, samples = 0
        integer(c_int64_t) :: starts = 0, seed = 0, workers = 0, max_iterations = 0
        real(c_double) :: tolerance = 0, target = 0
        integer(c_int64_t) :: no_compression = 0
        real(c_double) :: level = 0
        integer(c_int64_t) :: halves = 0
        type(c_ptr) :: absent = c_null_ptr, indices = c_null_ptr
        integer(c_int64_t) :: count = 0, sum_repeats = 0
        type(c_ptr) :: offset = c_null_ptr, extent = c_null_ptr
        integer(c_int64_t) :: row_major = 0
        type(c_ptr) :: storage = c_null_ptr
        type(c_funptr) :: allreduce = c_null_funptr
        type(c_ptr) :: context = c_null_ptr, language = c_null_ptr
        integer(c_int64_t) :: jobs = 0, no_compress = 0
        type(c_ptr) :: axes = c_null_ptr, reading = c_null_ptr, command = c_null_ptr, refit = c_null_ptr
        integer(c_int64_t) :: report = 0
        real(c_double) :: tol = 0
    end type

    type, bind(c) :: c_read_options
        integer(c_size_t) :: size = 0
        type(c_ptr) :: var = c_null_ptr, ll1 = c_null_ptr
        integer(c_int64_t) :: ll1_count = 0, transpose = 0, header = 0, index = 0, decimal = 0, max_file_size = 0
    end type

    ! Where C finds an array's entries: in the array itself if it is contiguous, and else in the copy.
    type :: held_array
        type(c_ptr) :: address = c_null_ptr
        real(c_double), allocatable :: copy(:)
    end type

    ! Options for C, with all that they point to, and the data if there is any.
    type :: held_arguments
        type(c_options) :: options
        character(:, c_char), allocatable :: method, backend, absent, storage
        integer(c_int64_t), allocatable :: nonnegative(:), dims(:), offset(:), extent(:)
        type(held_array) :: data, weights
    end type

    ! Factors for C: their sizes, and where they are.
    type :: factor_table
        integer(c_int64_t), allocatable :: rows(:), cols(:)
        type(c_ptr), allocatable :: addresses(:)
    end type

    ! From its bits, since making it by arithmetic would stop a program that traps exceptions.
    real(c_double), parameter :: nan = transfer(int(z'7FF8000000000000', c_int64_t), 1.0_c_double)

    interface
        integer(c_size_t) function c_strlen(text) bind(c, name='strlen')
            import
            type(c_ptr), value :: text
        end function

        type(c_ptr) function c_last_error() bind(c, name='sbtd_last_error')
            import
        end function

        integer(c_int) function c_cpd_kappa(order, dims, rank, factors, ld, kappa) bind(c, name='sbtd_cpd_kappa')
            import
            integer(c_int), value :: order
            integer(c_int64_t), intent(in) :: dims(*), ld(*)
            integer(c_int64_t), value :: rank
            type(c_ptr), intent(in) :: factors(*)
            real(c_double), intent(out) :: kappa
        end function

        integer(c_int) function c_new_cpd(order, dims, rank, weights, factors, ld, model) bind(c, name='sbtd_new_cpd')
            import
            integer(c_int), value :: order
            integer(c_int64_t), intent(in) :: dims(*), ld(*)
            integer(c_int64_t), value :: rank
            type(c_ptr), value :: weights
            type(c_ptr), intent(in) :: factors(*)
            type(c_ptr), intent(out) :: model
        end function

        integer(c_int) function c_new_tucker(order, dims, ranks, core, factors, ld, model) bind(c, name='sbtd_new_tucker')
            import
            integer(c_int), value :: order
            integer(c_int64_t), intent(in) :: dims(*), ranks(*), ld(*)
            type(c_ptr), value :: core
            type(c_ptr), intent(in) :: factors(*)
            type(c_ptr), intent(out) :: model
        end function

        integer(c_int) function c_new_train(order, dims, ranks, cores, model) bind(c, name='sbtd_new_train')
            import
            integer(c_int), value :: order
            integer(c_int64_t), intent(in) :: dims(*), ranks(*)
            type(c_ptr), intent(in) :: cores(*)
            type(c_ptr), intent(out) :: model
        end function

        integer(c_int) function c_new_sum(count, parts, model) bind(c, name='sbtd_new_sum')
            import
            integer(c_int64_t), value :: count
            type(c_ptr), intent(in) :: parts(*)
            type(c_ptr), intent(out) :: model
        end function

        integer(c_int) function c_read_model(path, options, model) bind(c, name='sbtd_read_model')
            import
            character(kind=c_char), intent(in) :: path(*)
            type(c_read_options), intent(in) :: options
            type(c_ptr), intent(out) :: model
        end function

        integer(c_int) function c_write_model(path, model) bind(c, name='sbtd_write_model')
            import
            character(kind=c_char), intent(in) :: path(*)
            type(c_ptr), value :: model
        end function

        integer(c_int) function c_free_model(model) bind(c, name='sbtd_free_model')
            import
            type(c_ptr), value :: model
        end function

        integer(c_int) function c_get_number(result, key, number) bind(c, name='sbtd_get_number')
            import
            type(c_ptr), value :: result
            character(kind=c_char), intent(in) :: key(*)
            real(c_double), intent(out) :: number
        end function

        integer(c_int) function c_get_text(result, key, text) bind(c, name='sbtd_get_text')
            import
            type(c_ptr), value :: result
            character(kind=c_char), intent(in) :: key(*)
            type(c_ptr), intent(out) :: text
        end function

        integer(c_int) function c_get_size(result, key, mode, rows, cols) bind(c, name='sbtd_get_size')
            import
            type(c_ptr), value :: result
            character(kind=c_char), intent(in) :: key(*)
            integer(c_int), value :: mode
            integer(c_int64_t), intent(out) :: rows, cols
        end function

        integer(c_int) function c_get_array(result, key, mode, rows, cols, a, ld) bind(c, name='sbtd_get_array')
            import
            type(c_ptr), value :: result
            character(kind=c_char), intent(in) :: key(*)
            integer(c_int), value :: mode
            integer(c_int64_t), value :: rows, cols, ld
            real(c_double), intent(out) :: a(*)
        end function

        integer(c_int) function c_get_model(result, model) bind(c, name='sbtd_get_model')
            import
            type(c_ptr), value :: result
            type(c_ptr), intent(out) :: model
        end function

        integer(c_int) function c_get_fit(result, rank, fit) bind(c, name='sbtd_get_fit')
            import
            type(c_ptr), value :: result
            integer(c_int64_t), value :: rank
            type(c_ptr), intent(out) :: fit
        end function

        integer(c_int) function c_free_result(result) bind(c, name='sbtd_free_result')
            import
            type(c_ptr), value :: result
        end function

        integer(c_int) function c_info(options, result) bind(c, name='sbtd_info')
            import
            type(c_options), intent(in) :: options
            type(c_ptr), intent(out) :: result
        end function

        integer(c_int) function c_describe_model(model, result) bind(c, name='sbtd_describe_model')
            import
            type(c_ptr), value :: model
            type(c_ptr), intent(out) :: result
        end function

        integer(c_int) function c_describe_term(model, term, result) bind(c, name='sbtd_describe_term')
            import
            type(c_ptr), value :: model
            integer(c_int64_t), value :: term
            type(c_ptr), intent(out) :: result
        end function

        integer(c_int) function c_condition(model, options, result) bind(c, name='sbtd_condition')
            import
            type(c_ptr), value :: model
            type(c_options), intent(in) :: options
            type(c_ptr), intent(out) :: result
        end function

        integer(c_int) function c_terracini(model, options, rows, cols, t, ld) bind(c, name='sbtd_terracini')
            import
            type(c_ptr), value :: model
            type(c_options), intent(in) :: options
            integer(c_int64_t), value :: rows, cols, ld
            real(c_double), intent(out) :: t(*)
        end function

        integer(c_int) function c_assess(order, dims, data, model, options, result) bind(c, name='sbtd_assess')
            import
            integer(c_int), value :: order
            integer(c_int64_t), intent(in) :: dims(*)
            type(c_ptr), value :: data, model
            type(c_options), intent(in) :: options
            type(c_ptr), intent(out) :: result
        end function

        integer(c_int) function c_project(order, dims, data, model, options, result) bind(c, name='sbtd_project')
            import
            integer(c_int), value :: order
            integer(c_int64_t), intent(in) :: dims(*)
            type(c_ptr), value :: data, model
            type(c_options), intent(in) :: options
            type(c_ptr), intent(out) :: result
        end function

        integer(c_int) function c_fit(order, dims, data, spec, options, result) bind(c, name='sbtd_fit')
            import
            integer(c_int), value :: order
            integer(c_int64_t), intent(in) :: dims(*)
            type(c_ptr), value :: data
            character(kind=c_char), intent(in) :: spec(*)
            type(c_options), intent(in) :: options
            type(c_ptr), intent(out) :: result
        end function

        integer(c_int) function c_fit_from(order, dims, data, start, options, result) bind(c, name='sbtd_fit_from')
            import
            integer(c_int), value :: order
            integer(c_int64_t), intent(in) :: dims(*)
            type(c_ptr), value :: data, start
            type(c_options), intent(in) :: options
            type(c_ptr), intent(out) :: result
        end function

        integer(c_int) function c_rank(order, dims, data, count, ranks, options, result) bind(c, name='sbtd_rank')
            import
            integer(c_int), value :: order
            integer(c_int64_t), intent(in) :: dims(*), ranks(*)
            type(c_ptr), value :: data
            integer(c_int64_t), value :: count
            type(c_options), intent(in) :: options
            type(c_ptr), intent(out) :: result
        end function

        integer(c_int) function c_abort(options, message) bind(c, name='sbtd_abort')
            import
            type(c_options), intent(in) :: options
            character(kind=c_char), intent(in) :: message(*)
        end function
    end interface

contains

    ! ---- The condition number in one call ----

    subroutine cpd_kappa(factors, kappa, stat, errmsg)
        type(sbtd_factor), intent(in), target :: factors(:)
        real(c_double), intent(out) :: kappa
        integer, intent(out), optional :: stat
        character(*), intent(inout), optional :: errmsg
        type(factor_table) :: f

        kappa = nan
        if (.not. tabulated_cpd(factors, f, stat, errmsg)) return
        call report(c_cpd_kappa(size(factors, kind=c_int), f%rows, f%cols(1), f%addresses, f%rows, kappa), stat, errmsg)
    end subroutine

    subroutine cpd_kappa_3(a, b, c, kappa, stat, errmsg)
        real(c_double), intent(in) :: a(:, :), b(:, :), c(:, :)
        real(c_double), intent(out) :: kappa
        integer, intent(out), optional :: stat
        character(*), intent(inout), optional :: errmsg
        type(sbtd_factor) :: factors(3)

        call gather(a, b, c, factors)
        call cpd_kappa(factors, kappa, stat, errmsg)
    end subroutine

    ! ---- Models ----

    subroutine new_cpd(factors, model, weights, stat, errmsg)
        type(sbtd_factor), intent(in), target :: factors(:)
        type(sbtd_model), intent(out) :: model
        real(c_double), intent(in), target, optional :: weights(:)
        integer, intent(out), optional :: stat
        character(*), intent(inout), optional :: errmsg
        type(factor_table) :: f
        type(held_array), target :: w

        if (.not. tabulated_cpd(factors, f, stat, errmsg)) return
        if (present(weights)) then
            if (.not. same_shape('the weights', shape(weights, c_int64_t), 'the columns of the factors', f%cols(1:1), &
                stat, errmsg)) return
            if (.not. located(weights, w, stat, errmsg)) return
        end if
        call report(c_new_cpd(size(factors, kind=c_int), f%rows, f%cols(1), w%address, f%addresses, f%rows, model%handle), &
            stat, errmsg)
    end subroutine

    subroutine new_cpd_3(a, b, c, model, weights, stat, errmsg)
        real(c_double), intent(in) :: a(:, :), b(:, :), c(:, :)
        type(sbtd_model), intent(out) :: model
        real(c_double), intent(in), optional :: weights(:)
        integer, intent(out), optional :: stat
        character(*), intent(inout), optional :: errmsg
        type(sbtd_factor) :: factors(3)

        call gather(a, b, c, factors)
        call new_cpd(factors, model, weights, stat, errmsg)
    end subroutine

    subroutine new_tucker(core, factors, model, stat, errmsg)
        real(c_double), intent(in), target :: core(..)
        type(sbtd_factor), intent(in), target :: factors(:)
        type(sbtd_model), intent(out) :: model
        integer, intent(out), optional :: stat
        character(*), intent(inout), optional :: errmsg
        type(factor_table) :: f
        type(held_array), target :: g

        if (.not. tabulated(factors, f, stat, errmsg)) return
        if (.not. same_shape('the core', shape(core, c_int64_t), 'the columns of the factors', f%cols, stat, errmsg)) return
        if (.not. located(core, g, stat, errmsg)) return
        call report(c_new_tucker(size(factors, kind=c_int), f%rows, f%cols, g%address, f%addresses, f%rows, model%handle), &
            stat, errmsg)
    end subroutine

    subroutine new_tucker_3(core, a, b, c, model, stat, errmsg)
        real(c_double), intent(in) :: core(:, :, :), a(:, :), b(:, :), c(:, :)
        type(sbtd_model), intent(out) :: model
        integer, intent(out), optional :: stat
        character(*), intent(inout), optional :: errmsg
        type(sbtd_factor) :: factors(3)

        call gather(a, b, c, factors)
        call new_tucker(core, factors, model, stat, errmsg)
    end subroutine

    subroutine sbtd_new_train(cores, model, stat, errmsg)
        type(sbtd_core), intent(in), target :: cores(:)
        type(sbtd_model), intent(out) :: model
        integer, intent(out), optional :: stat
        character(*), intent(inout), optional :: errmsg
        integer(c_int64_t) :: dims(size(cores)), ranks(size(cores) + 1)
        type(c_ptr) :: addresses(size(cores))
        character(200) :: message
        integer :: d

        ranks(1) = 1
        do d = 1, size(cores)
            if (is_empty(cores(d)%a)) then
                write (message, '(a, i0, a)') 'core ', d - 1, ' is empty'
            else if (size(cores(d)%a, 1, c_int64_t) /= ranks(d)) then
                write (message, '(*(g0))') 'core ', d - 1, ' has a left bond of size ', size(cores(d)%a, 1), ', not ', ranks(d)
            else
                dims(d) = size(cores(d)%a, 2, c_int64_t)
                ranks(d + 1) = size(cores(d)%a, 3, c_int64_t)
                addresses(d) = c_loc(cores(d)%a)
                cycle
            end if
            call fail(SBTD_ERR_SHAPE, message, stat, errmsg)
            return
        end do
        call report(c_new_train(size(cores, kind=c_int), dims, ranks, addresses, model%handle), stat, errmsg)
    end subroutine

    subroutine sbtd_new_sum(parts, model, stat, errmsg)
        type(sbtd_model), intent(in) :: parts(:)
        type(sbtd_model), intent(out) :: model
        integer, intent(out), optional :: stat
        character(*), intent(inout), optional :: errmsg
        type(c_ptr), allocatable :: handles(:)

        allocate (handles(size(parts)))
        handles(:) = parts%handle
        call report(c_new_sum(size(parts, kind=c_int64_t), handles, model%handle), stat, errmsg)
    end subroutine

    subroutine sbtd_read_model(path, model, options, ll1, stat, errmsg)
        character(*), intent(in) :: path
        type(sbtd_model), intent(out) :: model
        type(sbtd_read_options), intent(in), optional :: options
        integer, intent(in), optional :: ll1(:)
        integer, intent(out), optional :: stat
        character(*), intent(inout), optional :: errmsg
        type(c_read_options) :: c
        character(:, c_char), allocatable, target :: var
        integer(c_int64_t), allocatable, target :: ranks(:)

        c%size = c_sizeof(c)
        if (present(options)) then
            call hold_text(options%var, var, c%var)
            c%transpose = options%transpose
            c%header = options%header
            c%index = options%index
            if (options%decimal /= '') c%decimal = iachar(options%decimal)
            c%max_file_size = options%max_file_size
        end if
        if (present(ll1)) call hold_list(ll1, ranks, c%ll1, c%ll1_count)
        call report(c_read_model(trim(path)//c_null_char, c, model%handle), stat, errmsg)
    end subroutine

    subroutine sbtd_write_model(path, model, stat, errmsg)
        character(*), intent(in) :: path
        type(sbtd_model), intent(in) :: model
        integer, intent(out), optional :: stat
        character(*), intent(inout), optional :: errmsg

        call report(c_write_model(trim(path)//c_null_char, model%handle), stat, errmsg)
    end subroutine

    ! Leaves model as it was when declared, and in that state it may be freed again.
    subroutine sbtd_free_model(model, stat, errmsg)
        type(sbtd_model), intent(inout) :: model
        integer, intent(out), optional :: stat
        character(*), intent(inout), optional :: errmsg

        call report(c_free_model(model%handle), stat, errmsg)
        model%handle = c_null_ptr
    end subroutine

    ! ---- Results ----

    subroutine sbtd_get_number(result, key, number, stat, errmsg)
        type(sbtd_result), intent(in) :: result
        character(*), intent(in) :: key
        real(c_double), intent(out) :: number
        integer, intent(out), optional :: stat
        character(*), intent(inout), optional :: errmsg

        call report(c_get_number(result%handle, trim(key)//c_null_char, number), stat, errmsg)
    end subroutine

    subroutine sbtd_get_text(result, key, text, stat, errmsg)
        type(sbtd_result), intent(in) :: result
        character(*), intent(in) :: key
        character(:), allocatable, intent(out) :: text
        integer, intent(out), optional :: stat
        character(*), intent(inout), optional :: errmsg
        type(c_ptr) :: string

        if (succeeded(c_get_text(result%handle, trim(key)//c_null_char, string), stat, errmsg)) call copy_text(string, text)
    end subroutine

    ! Here and in sbtd_get_array, mode is for the keys that have an array for each mode. It is 0 if absent.
    subroutine sbtd_get_size(result, key, rows, cols, mode, stat, errmsg)
        type(sbtd_result), intent(in) :: result
        character(*), intent(in) :: key
        integer(c_int64_t), intent(out) :: rows, cols
        integer, intent(in), optional :: mode
        integer, intent(out), optional :: stat
        character(*), intent(inout), optional :: errmsg

        call report(c_get_size(result%handle, trim(key)//c_null_char, mode_or_0(mode), rows, cols), stat, errmsg)
    end subroutine

    subroutine get_matrix(result, key, a, mode, stat, errmsg)
        type(sbtd_result), intent(in) :: result
        character(*), intent(in) :: key
        real(c_double), allocatable, intent(out) :: a(:, :)
        integer, intent(in), optional :: mode
        integer, intent(out), optional :: stat
        character(*), intent(inout), optional :: errmsg
        integer(c_int64_t) :: rows, cols

        if (.not. succeeded(c_get_size(result%handle, trim(key)//c_null_char, mode_or_0(mode), rows, cols), stat, errmsg)) return
        if (.not. reserved(a, rows, cols, stat, errmsg)) return
        if (size(a, kind=c_int64_t) == 0) return
        if (.not. succeeded(c_get_array(result%handle, trim(key)//c_null_char, mode_or_0(mode), rows, cols, a, rows), &
            stat, errmsg)) deallocate (a)
    end subroutine

    subroutine get_list(result, key, a, mode, stat, errmsg)
        type(sbtd_result), intent(in) :: result
        character(*), intent(in) :: key
        real(c_double), allocatable, intent(out) :: a(:)
        integer, intent(in), optional :: mode
        integer, intent(out), optional :: stat
        character(*), intent(inout), optional :: errmsg
        real(c_double), allocatable :: matrix(:, :)

        call get_matrix(result, key, matrix, mode, stat, errmsg)
        if (.not. allocated(matrix)) return
        if (size(matrix, 2) > 1) then
            call fail(SBTD_ERR_SHAPE, trim(key)//' is a matrix, and needs an array of rank 2', stat, errmsg)
        else
            a = reshape(matrix, [size(matrix, kind=c_int64_t)])
        end if
    end subroutine

    subroutine sbtd_get_model(result, model, stat, errmsg)
        type(sbtd_result), intent(in) :: result
        type(sbtd_model), intent(out) :: model
        integer, intent(out), optional :: stat
        character(*), intent(inout), optional :: errmsg

        call report(c_get_model(result%handle, model%handle), stat, errmsg)
    end subroutine

    subroutine sbtd_get_fit(result, rank, fit, stat, errmsg)
        type(sbtd_result), intent(in) :: result
        integer, intent(in) :: rank
        type(sbtd_result), intent(out) :: fit
        integer, intent(out), optional :: stat
        character(*), intent(inout), optional :: errmsg

        call report(c_get_fit(result%handle, int(rank, c_int64_t), fit%handle), stat, errmsg)
    end subroutine

    ! Leaves result as it was when declared, and in that state it may be freed again.
    subroutine sbtd_free_result(result, stat, errmsg)
        type(sbtd_result), intent(inout) :: result
        integer, intent(out), optional :: stat
        character(*), intent(inout), optional :: errmsg

        call report(c_free_result(result%handle), stat, errmsg)
        result%handle = c_null_ptr
    end subroutine

    ! ---- What the library and a model hold ----

    subroutine sbtd_info(result, options, stat, errmsg)
        type(sbtd_result), intent(out) :: result
        type(sbtd_options), intent(in), optional :: options
        integer, intent(out), optional :: stat
        character(*), intent(inout), optional :: errmsg
        type(held_arguments), target :: held

        call hold_options(options, held)
        call report(c_info(held%options, result%handle), stat, errmsg)
    end subroutine

    subroutine sbtd_describe_model(model, result, stat, errmsg)
        type(sbtd_model), intent(in) :: model
        type(sbtd_result), intent(out) :: result
        integer, intent(out), optional :: stat
        character(*), intent(inout), optional :: errmsg

        call report(c_describe_model(model%handle, result%handle), stat, errmsg)
    end subroutine

    subroutine sbtd_describe_term(model, term, result, stat, errmsg)
        type(sbtd_model), intent(in) :: model
        integer, intent(in) :: term
        type(sbtd_result), intent(out) :: result
        integer, intent(out), optional :: stat
        character(*), intent(inout), optional :: errmsg

        call report(c_describe_term(model%handle, int(term, c_int64_t), result%handle), stat, errmsg)
    end subroutine

    ! ---- The condition number ----

    subroutine sbtd_condition(model, result, options, stat, errmsg)
        type(sbtd_model), intent(in) :: model
        type(sbtd_result), intent(out) :: result
        type(sbtd_options), intent(in), optional :: options
        integer, intent(out), optional :: stat
        character(*), intent(inout), optional :: errmsg
        type(held_arguments), target :: held

        call hold_options(options, held)
        call report(c_condition(model%handle, held%options, result%handle), stat, errmsg)
    end subroutine

    subroutine sbtd_terracini(model, t, options, stat, errmsg)
        type(sbtd_model), intent(in) :: model
        real(c_double), allocatable, intent(out) :: t(:, :)
        type(sbtd_options), intent(in), optional :: options
        integer, intent(out), optional :: stat
        character(*), intent(inout), optional :: errmsg
        type(held_arguments), target :: held
        type(sbtd_result) :: description
        real(c_double), allocatable :: dims(:)
        real(c_double) :: dimension
        integer(c_int64_t) :: rows, cols

        if (.not. succeeded(c_describe_model(model%handle, description%handle), stat, errmsg)) return
        call get_list(description, 'dims', dims)
        call sbtd_get_number(description, 'dimension', dimension)
        call sbtd_free_result(description)
        ! In logarithms, since the product may overflow. The bytes of 2^60 entries cannot be counted.
        if (sum(log(dims)) + log(dimension) >= 60*log(2.0_c_double)) then
            call fail(SBTD_ERR_MEMORY, 'the Terracini matrix is too large for any memory', stat, errmsg)
            return
        end if
        rows = product(int(dims, c_int64_t))
        cols = int(dimension, c_int64_t)
        if (.not. reserved(t, rows, cols, stat, errmsg)) return
        call hold_options(options, held)
        if (.not. succeeded(c_terracini(model%handle, held%options, rows, cols, t, rows), stat, errmsg)) deallocate (t)
    end subroutine

    ! ---- Data: an array of any rank, with NaN for a missing entry. weights has the same shape. ----

    subroutine sbtd_assess(data, model, result, options, weights, nonnegative, stat, errmsg)
        real(c_double), intent(in), target :: data(..)
        type(sbtd_model), intent(in) :: model
        type(sbtd_result), intent(out) :: result
        type(sbtd_options), intent(in), optional :: options
        real(c_double), intent(in), target, optional :: weights(..)
        integer, intent(in), optional :: nonnegative(:)
        integer, intent(out), optional :: stat
        character(*), intent(inout), optional :: errmsg
        type(held_arguments), target :: held

        if (.not. held_for_data(data, options, weights, nonnegative, held, stat, errmsg)) return
        call report(c_assess(size(held%dims, kind=c_int), held%dims, held%data%address, model%handle, held%options, &
            result%handle), stat, errmsg)
    end subroutine

    subroutine sbtd_project(data, model, result, options, weights, nonnegative, stat, errmsg)
        real(c_double), intent(in), target :: data(..)
        type(sbtd_model), intent(in) :: model
        type(sbtd_result), intent(out) :: result
        type(sbtd_options), intent(in), optional :: options
        real(c_double), intent(in), target, optional :: weights(..)
        integer, intent(in), optional :: nonnegative(:)
        integer, intent(out), optional :: stat
        character(*), intent(inout), optional :: errmsg
        type(held_arguments), target :: held

        if (.not. held_for_data(data, options, weights, nonnegative, held, stat, errmsg)) return
        call report(c_project(size(held%dims, kind=c_int), held%dims, held%data%address, model%handle, held%options, &
            result%handle), stat, errmsg)
    end subroutine

    subroutine sbtd_fit(data, spec, result, options, weights, nonnegative, stat, errmsg)
        real(c_double), intent(in), target :: data(..)
        character(*), intent(in) :: spec
        type(sbtd_result), intent(out) :: result
        type(sbtd_options), intent(in), optional :: options
        real(c_double), intent(in), target, optional :: weights(..)
        integer, intent(in), optional :: nonnegative(:)
        integer, intent(out), optional :: stat
        character(*), intent(inout), optional :: errmsg
        type(held_arguments), target :: held

        if (.not. held_for_data(data, options, weights, nonnegative, held, stat, errmsg)) return
        call report(c_fit(size(held%dims, kind=c_int), held%dims, held%data%address, trim(spec)//c_null_char, &
            held%options, result%handle), stat, errmsg)
    end subroutine

    subroutine sbtd_fit_from(data, start, result, options, weights, nonnegative, stat, errmsg)
        real(c_double), intent(in), target :: data(..)
        type(sbtd_model), intent(in) :: start
        type(sbtd_result), intent(out) :: result
        type(sbtd_options), intent(in), optional :: options
        real(c_double), intent(in), target, optional :: weights(..)
        integer, intent(in), optional :: nonnegative(:)
        integer, intent(out), optional :: stat
        character(*), intent(inout), optional :: errmsg
        type(held_arguments), target :: held

        if (.not. held_for_data(data, options, weights, nonnegative, held, stat, errmsg)) return
        call report(c_fit_from(size(held%dims, kind=c_int), held%dims, held%data%address, start%handle, held%options, &
            result%handle), stat, errmsg)
    end subroutine

    subroutine sbtd_rank(data, ranks, result, options, weights, nonnegative, stat, errmsg)
        real(c_double), intent(in), target :: data(..)
        integer, intent(in) :: ranks(:)
        type(sbtd_result), intent(out) :: result
        type(sbtd_options), intent(in), optional :: options
        real(c_double), intent(in), target, optional :: weights(..)
        integer, intent(in), optional :: nonnegative(:)
        integer, intent(out), optional :: stat
        character(*), intent(inout), optional :: errmsg
        type(held_arguments), target :: held

        if (.not. held_for_data(data, options, weights, nonnegative, held, stat, errmsg)) return
        call report(c_rank(size(held%dims, kind=c_int), held%dims, held%data%address, size(ranks, kind=c_int64_t), &
            int(ranks, c_int64_t), held%options, result%handle), stat, errmsg)
    end subroutine

    subroutine sbtd_abort(options, message, stat, errmsg)
        type(sbtd_options), intent(in) :: options
        character(*), intent(in) :: message
        integer, intent(out), optional :: stat
        character(*), intent(inout), optional :: errmsg
        type(held_arguments), target :: held

        call hold_options(options, held)
        call report(c_abort(held%options, trim(message)//c_null_char), stat, errmsg)
    end subroutine

    ! ---- Arguments for C. A logical function with stat is false if it has reported an error. ----

    pure type(sbtd_factor) function factor_of(a) result(factor)
        real(c_double), intent(in) :: a(:, :)

        allocate (factor%a, source=a)
    end function

    pure type(sbtd_core) function core_of(a) result(core)
        real(c_double), intent(in) :: a(:, :, :)

        allocate (core%a, source=a)
    end function

    pure subroutine gather(a, b, c, factors)
        real(c_double), intent(in) :: a(:, :), b(:, :), c(:, :)
        type(sbtd_factor), intent(out) :: factors(3)

        factors(1)%a = a
        factors(2)%a = b
        factors(3)%a = c
    end subroutine

    logical function tabulated(factors, table, stat, errmsg)
        type(sbtd_factor), intent(in), target :: factors(:)
        type(factor_table), intent(out) :: table
        integer, intent(out), optional :: stat
        character(*), intent(inout), optional :: errmsg
        character(200) :: message
        integer :: d

        tabulated = .false.
        if (size(factors) == 0) then
            call fail(SBTD_ERR_SHAPE, 'there are no factors', stat, errmsg)
            return
        end if
        allocate (table%rows(size(factors)), table%cols(size(factors)), table%addresses(size(factors)))
        do d = 1, size(factors)
            if (is_empty(factors(d)%a)) then
                write (message, '(a, i0, a)') 'factor ', d - 1, ' is empty'
                call fail(SBTD_ERR_SHAPE, message, stat, errmsg)
                return
            end if
            table%rows(d) = size(factors(d)%a, 1, c_int64_t)
            table%cols(d) = size(factors(d)%a, 2, c_int64_t)
            table%addresses(d) = c_loc(factors(d)%a)
        end do
        tabulated = .true.
    end function

    logical function tabulated_cpd(factors, table, stat, errmsg)
        type(sbtd_factor), intent(in), target :: factors(:)
        type(factor_table), intent(out) :: table
        integer, intent(out), optional :: stat
        character(*), intent(inout), optional :: errmsg
        character(200) :: message
        integer :: d

        tabulated_cpd = tabulated(factors, table, stat, errmsg)
        if (.not. tabulated_cpd) return
        d = findloc(table%cols /= table%cols(1), .true., 1)
        tabulated_cpd = d == 0
        if (tabulated_cpd) return
        write (message, '(*(g0))') 'factor ', d - 1, ' has ', table%cols(d), ' columns, but factor 0 has ', table%cols(1)
        call fail(SBTD_ERR_SHAPE, message, stat, errmsg)
    end function

    ! An array that is not allocated arrives as an absent argument.
    pure logical function is_empty(a)
        real(c_double), intent(in), optional :: a(..)

        is_empty = .true.
        if (present(a)) is_empty = any(shape(a, c_int64_t) < 1)
    end function

    logical function same_shape(name, dims, other_name, other_dims, stat, errmsg)
        character(*), intent(in) :: name, other_name
        integer(c_int64_t), intent(in) :: dims(:), other_dims(:)
        integer, intent(out), optional :: stat
        character(*), intent(inout), optional :: errmsg
        character(*), parameter :: list = '(*(i0, :, ", "))'
        ! A size takes at most 20 characters, and a separator 2.
        character(22*max(1, size(dims), size(other_dims))) :: got, want

        same_shape = size(dims) == size(other_dims)
        if (same_shape) same_shape = all(dims == other_dims)
        if (same_shape) return
        write (got, list) dims
        write (want, list) other_dims
        call fail(SBTD_ERR_SHAPE, 'the shape of '//name//' is ('//trim(got)//'), but must be ('//trim(want)//') to match '// &
            other_name, stat, errmsg)
    end function

    subroutine hold_options(options, held)
        type(sbtd_options), intent(in), optional :: options
        type(held_arguments), intent(out), target :: held

        held%options%size = c_sizeof(held%options)
        if (.not. present(options)) return
        call hold_text(options%method, held%method, held%options%method)
        call hold_text(options%backend, held%backend, held%options%backend)
        held%options%max_memory = options%max_memory
        if (associated(options%interrupt)) held%options%interrupt = c_loc(options%interrupt)
        held%options%terms = merge(1, 0, options%terms)
        held%options%jackknife = merge(1, 0, options%jackknife)
        held%options%samples = options%samples
        held%options%starts = options%starts
        held%options%seed = options%seed
        held%options%workers = options%workers
        held%options%max_iterations = options%max_iterations
        held%options%tolerance = options%tolerance
        held%options%target = options%target
        held%options%no_compression = merge(1, 0, options%no_compression)
        held%options%level = options%level
        held%options%halves = options%halves
        call hold_text(options%absent, held%absent, held%options%absent)
        call hold_text(options%storage, held%storage, held%options%storage)
        held%options%sum_repeats = merge(1, 0, options%sum_repeats)
        if (associated(options%allreduce)) held%options%allreduce = c_funloc(options%allreduce)
        held%options%context = options%context
        held%options%tol = options%tol
        held%options%jobs = options%jobs
        held%options%no_compress = merge(1, 0, options%no_compress)
        held%options%report = merge(1, 0, options%report)
    end subroutine

    logical function held_for_data(data, options, weights, nonnegative, held, stat, errmsg)
        real(c_double), intent(in), target :: data(..)
        type(sbtd_options), intent(in), optional :: options
        real(c_double), intent(in), target, optional :: weights(..)
        integer, intent(in), optional :: nonnegative(:)
        type(held_arguments), intent(out), target :: held
        integer, intent(out), optional :: stat
        character(*), intent(inout), optional :: errmsg
        character(400) :: message
        integer :: code

        call hold_options(options, held)
        held%dims = shape(data, c_int64_t)
        code = SBTD_OK
        held_for_data = .true.
        if (present(options)) held_for_data = held_part(options, held, code, message)
        if (held_for_data .and. is_empty(data) .and. .not. allocated(held%extent)) then
            call fail(SBTD_ERR_SHAPE, 'the data is empty, or of assumed size', code, message)
            held_for_data = .false.
        end if
        if (present(nonnegative)) then
            call hold_list(nonnegative, held%nonnegative, held%options%nonnegative, held%options%nonnegative_count)
        end if
        if (held_for_data .and. present(weights)) then
            held_for_data = same_shape('the weights', shape(weights, c_int64_t), 'the data', shape(data, c_int64_t), code, message)
            if (held_for_data .and. .not. is_empty(data)) held_for_data = located(weights, held%weights, code, message)
            held%options%weights = held%weights%address
        end if
        if (held_for_data .and. .not. is_empty(data)) held_for_data = located(data, held%data, code, message)
        if (held_for_data) return
        if (present(options)) call sbtd_abort(options, message)
        call fail(code, message, stat, errmsg)
    end function

    ! Says where a block or a list lies in its tensor. held%dims is the shape of the data, and becomes the tensor's.
    logical function held_part(options, held, stat, errmsg)
        type(sbtd_options), intent(in) :: options
        type(held_arguments), intent(inout), target :: held
        integer, intent(out) :: stat
        character(*), intent(inout) :: errmsg

        stat = SBTD_OK
        held_part = options%absent == '' .and. .not. allocated(options%offset)
        if (held_part) return
        if (.not. allocated(options%dims)) then
            call fail(SBTD_ERR_SHAPE, 'a list or a block needs options%dims', stat, errmsg)
            return
        end if
        held%extent = held%dims
        held%dims = options%dims
        if (allocated(options%offset)) then
            held_part = size(options%offset) == size(held%dims) .and. size(held%extent) == size(held%dims)
            held%offset = options%offset
            if (held_part) held%options%offset = c_loc(held%offset)
            if (held_part) held%options%extent = c_loc(held%extent)
        else if (size(held%extent) == 1) then
            held%options%count = held%extent(1)
            held_part = held%extent(1) == 0
            if (associated(options%indices) .and. .not. held_part) then
                held_part = all(shape(options%indices, c_int64_t) == [held%extent(1), size(held%dims, kind=c_int64_t)])
                if (held_part) held%options%indices = c_loc(options%indices)
            end if
        end if
        if (.not. held_part) call fail(SBTD_ERR_SHAPE, 'the data does not match options%dims, offset or indices', stat, errmsg)
    end function

    ! The attribute contiguous is no substitute: with it, gfortran 12 copies any assumed-shape or
    ! pointer array that a caller passes, and crashes on an absent optional one.
    logical function located(a, held, stat, errmsg)
        real(c_double), intent(in), target :: a(..)
        type(held_array), intent(out), target :: held
        integer, intent(out), optional :: stat
        character(*), intent(inout), optional :: errmsg
        integer :: code

        located = .true.
        if (rank(a) == 0 .or. is_contiguous(a)) then
            held%address = c_loc(a)
            return
        end if
        allocate (held%copy(size(a, kind=c_int64_t)), stat=code)
        located = code == 0
        if (located) then
            call flatten(a, held%copy)
            held%address = c_loc(held%copy)
        else
            call fail(SBTD_ERR_MEMORY, 'there is no memory to copy an array that is not contiguous', stat, errmsg)
        end if
    end function

    subroutine flatten(a, list)
        real(c_double), intent(in) :: a(..)
        real(c_double), intent(out) :: list(:)

        select rank (a)
        rank (1); list = a
        rank (2); list = reshape(a, shape(list, c_int64_t))
        rank (3); list = reshape(a, shape(list, c_int64_t))
        rank (4); list = reshape(a, shape(list, c_int64_t))
        rank (5); list = reshape(a, shape(list, c_int64_t))
        rank (6); list = reshape(a, shape(list, c_int64_t))
        rank (7); list = reshape(a, shape(list, c_int64_t))
        rank (8); list = reshape(a, shape(list, c_int64_t))
        rank (9); list = reshape(a, shape(list, c_int64_t))
        rank (10); list = reshape(a, shape(list, c_int64_t))
        rank (11); list = reshape(a, shape(list, c_int64_t))
        rank (12); list = reshape(a, shape(list, c_int64_t))
        rank (13); list = reshape(a, shape(list, c_int64_t))
        rank (14); list = reshape(a, shape(list, c_int64_t))
        rank (15); list = reshape(a, shape(list, c_int64_t))
        end select
    end subroutine

    ! Copies text to a C string, whose address is null if text is blank.
    subroutine hold_text(text, copy, address)
        character(*), intent(in) :: text
        character(:, c_char), allocatable, intent(out), target :: copy
        type(c_ptr), intent(out) :: address

        copy = trim(text)//c_null_char
        address = c_null_ptr
        if (text /= '') address = c_loc(copy)
    end subroutine

    subroutine hold_list(list, copy, address, count)
        integer, intent(in) :: list(:)
        integer(c_int64_t), allocatable, intent(out), target :: copy(:)
        type(c_ptr), intent(out) :: address
        integer(c_int64_t), intent(out) :: count

        copy = int(list, c_int64_t)
        count = size(list, kind=c_int64_t)
        address = c_null_ptr
        if (count > 0) address = c_loc(copy)
    end subroutine

    pure integer(c_int) function mode_or_0(mode)
        integer, intent(in), optional :: mode

        mode_or_0 = 0
        if (present(mode)) mode_or_0 = int(mode, c_int)
    end function

    ! ---- Outputs and errors ----

    ! Not a function: gfortran keeps the length of such a result in a static variable, which threads would share.
    subroutine copy_text(string, text)
        type(c_ptr), intent(in) :: string
        character(:), allocatable, intent(out) :: text
        character(kind=c_char), pointer :: chars(:)

        call c_f_pointer(string, chars, [c_strlen(string)])
        allocate (character(size(chars)) :: text)
        if (size(chars) > 0) text(:) = transfer(chars, text)
    end subroutine

    logical function reserved(a, rows, cols, stat, errmsg)
        real(c_double), allocatable, intent(out) :: a(:, :)
        integer(c_int64_t), intent(in) :: rows, cols
        integer, intent(inout), optional :: stat
        character(*), intent(inout), optional :: errmsg
        character(200) :: message
        integer :: code

        allocate (a(rows, cols), stat=code)
        reserved = code == 0
        if (reserved) return
        write (message, '(*(g0))') 'there is no memory for a matrix of ', rows, ' rows and ', cols, ' columns'
        call fail(SBTD_ERR_MEMORY, message, stat, errmsg)
    end function

    logical function succeeded(code, stat, errmsg)
        integer(c_int), intent(in) :: code
        integer, intent(out), optional :: stat
        character(*), intent(inout), optional :: errmsg

        call report(code, stat, errmsg)
        succeeded = code == SBTD_OK
    end function

    ! Passes on what a C function returned.
    subroutine report(code, stat, errmsg)
        integer(c_int), intent(in) :: code
        integer, intent(out), optional :: stat
        character(*), intent(inout), optional :: errmsg
        character(:), allocatable :: message

        if (present(stat)) stat = SBTD_OK
        if (code == SBTD_OK) return
        call copy_text(c_last_error(), message)
        call fail(int(code), message, stat, errmsg)
    end subroutine

    subroutine fail(code, message, stat, errmsg)
        integer, intent(in) :: code
        character(*), intent(in) :: message
        integer, intent(out), optional :: stat
        character(*), intent(inout), optional :: errmsg

        if (.not. present(stat)) error stop 'sbtd: '//trim(message)
        stat = code
        if (present(errmsg)) errmsg = message
    end subroutine
end module
