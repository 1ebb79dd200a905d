! Calls every procedure of the module. The argument is the folder testdata, and the results that
! have no closed form are quoted from its expected.json files.
program calls
    use, intrinsic :: iso_c_binding, only: c_int
    use checks
    use sbtd
    implicit none

    real(dp), parameter :: angle = 0.4_dp
    character(4096) :: testdata
    character(300) :: errmsg = ''
    integer :: stat
    real(dp) :: a(5, 2), b(4, 2), c(3, 2)

    call get_command_argument(1, testdata)
    a = pair(5, angle)
    b = pair(4, angle)
    c = pair(3, angle)

    call test_cpd_kappa()
    call test_floating_point()
    call test_cpd()
    call test_tucker()
    call test_train()
    call test_terracini()
    call test_files()
    call test_weights()
    call test_missing_entries()
    call test_nonnegative()
    call test_fit()
    call test_project()
    call test_list()
    call test_rank()
    call test_bad_shapes()
    call test_library_errors()
    call test_threads()
    call finish()

contains

    subroutine test_cpd_kappa()
        real(dp) :: kappa, wide(10, 4), rows(2, 4)
        type(sbtd_factor) :: factors(4)

        errmsg = 'untouched'
        call sbtd_cpd_kappa(a, b, c, kappa, stat, errmsg)
        call check_close('three factors', [kappa], [pair_kappa(angle)])
        call check('success', stat == SBTD_OK .and. errmsg == 'untouched')

        wide = 7
        wide(10:1:-2, ::3) = a
        rows = transpose(b)
        call sbtd_cpd_kappa(wide(10:1:-2, ::3), transpose(rows), c, kappa)
        call check_close('sections', [kappa], [pair_kappa(angle)])
        call sbtd_cpd_kappa([sbtd_factor(wide(10:1:-2, ::3)), sbtd_factor(transpose(rows)), sbtd_factor(c)], kappa)
        call check_close('sections in a list', [kappa], [pair_kappa(angle)])

        ! A mode of size 1 changes nothing.
        factors(1)%a = a
        factors(2)%a = reshape([2.0_dp, 3.0_dp], [1, 2])
        factors(3)%a = b
        allocate (factors(4)%a(0:2, -1:0), source=c)
        call sbtd_cpd_kappa(factors(4:1:-1), kappa)
        call check_close('four factors', [kappa], [pair_kappa(angle)])
    end subroutine

    ! Inside the library these divide by zero, overflow or meet subnormal numbers, whatever the host traps or flushes.
    subroutine test_floating_point()
        real(dp) :: kappa, small(5, 2)

        call sbtd_cpd_kappa(pair(5, 0.0_dp), b, c, kappa)
        call check('terms that share a vector', is_infinite(kappa))
        call sbtd_cpd_kappa(1e300_dp*a, 1e300_dp*b, 1e-300_dp*c, kappa)
        call check_close('extreme scales', [kappa], [pair_kappa(angle)])
        small = reshape(transfer(nint(a*2.0_dp**50, int64), [0.0_dp]), shape(a))
        call sbtd_cpd_kappa(small, b, c, kappa)
        call check_close('a subnormal factor', [kappa], [pair_kappa(angle)])
    end subroutine

    subroutine test_cpd()
        type(sbtd_model) :: model
        type(sbtd_result) :: result
        real(dp) :: weights(3)
        real(dp), allocatable :: factor(:, :), list(:)
        integer(int64) :: rows, cols

        weights = [2, 0, 3]
        call sbtd_new_cpd(a, b, c, model, weights(::2))
        call sbtd_describe_model(model, result)
        call check_number(result, 'terms   ', 2.0_dp)
        call check_number(result, 'dimension', 20.0_dp)
        call check_list(result, 'dims   ', [real(dp) :: 5, 4, 3])
        call check_list(result, 'weights', [real(dp) :: 2, 3])
        call sbtd_get_size(result, 'factors   ', rows, cols, mode=2)
        call check('size of mode 2', rows == 3 .and. cols == 2)
        call sbtd_get_array(result, 'factors', factor, mode=1)
        call check('shape of mode 1', all(shape(factor) == [4, 2]))
        call check_close('factor 1', [factor], [b])
        call sbtd_get_array(result, 'factors', list, stat=stat, errmsg=errmsg)
        call check_error(stat, errmsg, SBTD_ERR_SHAPE, 'rank 2')
        call sbtd_get_array(result, 'factors', factor, 3, stat, errmsg)
        call check_error(stat, errmsg, SBTD_ERR_OPTION, 'mode')
        call check('no array after an error', .not. (allocated(list) .or. allocated(factor)))
        call sbtd_free_result(result)

        call sbtd_condition(model, result)
        call check_number(result, 'kappa', pair_kappa(angle))
        call check_list(result, 'term_kappa', [real(dp) ::])
        call sbtd_free_result(result)
        call sbtd_condition(model, result, sbtd_options(method='direct', backend='gonum', terms=.true.))
        call check_text(result, 'method   ', 'direct')
        call check_text(result, 'backend', 'gonum')
        call check_list(result, 'term_kappa', [1, 1]/sqrt(1 - overlap(angle)**2))
        call sbtd_free_result(result)
        call sbtd_free_model(model)

        call sbtd_info(result, sbtd_options(max_memory=5000000000_int64))
        call check_number(result, 'max_memory', 5e9_dp)
        call sbtd_free_result(result)
    end subroutine

    subroutine test_tucker()
        type(sbtd_model) :: parts(2), model
        type(sbtd_result) :: result
        real(dp) :: core(4, 2, 3), eye(6, 6)
        integer :: i

        core = reshape([(sin(real(i*i, dp)), i=1, size(core))], shape(core))
        eye = reshape([(merge(1, 0, mod(i, 7) == 0), i=0, 35)], shape(eye))
        call sbtd_new_tucker(core(::2, :, :), eye(:4, 1:2), eye(:5, 1:2), eye(:, 1:3), parts(1))
        call sbtd_new_tucker(core(2::2, :, :), [sbtd_factor(eye(:4, 3:4)), sbtd_factor(eye(:5, 3:4)), &
            sbtd_factor(eye(:, 4:6))], parts(2))
        call sbtd_new_sum(parts(2:1:-1), model)
        call sbtd_free_model(parts(1))
        call sbtd_free_model(parts(2))

        ! Terms in orthogonal subspaces have kappa 1.
        call sbtd_condition(model, result)
        call check_number(result, 'kappa', 1.0_dp)
        call sbtd_free_result(result)
        call sbtd_describe_term(model, 0, result)
        call check_text(result, 'kind', 'tucker')
        call check_list(result, 'ranks', [real(dp) :: 2, 2, 3])
        call check_list(result, 'core', [core(2::2, :, :)])
        call sbtd_free_result(result)
        call sbtd_free_model(model)
    end subroutine

    subroutine test_train()
        type(sbtd_model) :: parts(2), model
        type(sbtd_result) :: result
        type(sbtd_core) :: cores(3)
        integer :: r, i

        ! A train whose bonds have size 1 is a rank-1 term.
        do r = 1, 2
            call sbtd_new_train([sbtd_core(reshape(a(:, r), [1, 5, 1])), sbtd_core(reshape(b(:, r), [1, 4, 1])), &
                sbtd_core(reshape(c(:, r), [1, 3, 1]))], parts(r))
        end do
        call sbtd_new_sum(parts, model)
        call sbtd_condition(model, result)
        call check_number(result, 'kappa', pair_kappa(angle))
        call sbtd_free_result(result)
        call sbtd_free_model(model)
        call sbtd_free_model(parts(1))
        call sbtd_free_model(parts(2))

        cores(1)%a = reshape([(sin(real(i*i, dp)), i=1, 10)], [1, 5, 2])
        cores(2)%a = reshape([(sin(real(i*i, dp)), i=1, 24)], [2, 4, 3])
        cores(3)%a = reshape([(sin(real(i*i, dp)), i=1, 18)], [3, 6, 1])
        call sbtd_new_train(cores, model)
        call sbtd_describe_term(model, 0, result)
        call check_list(result, 'dims', [real(dp) :: 5, 4, 6])
        call check_list(result, 'ranks', [real(dp) :: 1, 2, 3, 1])
        call sbtd_free_result(result)
        call sbtd_free_model(model)

        call sbtd_new_train(cores(::2), model, stat, errmsg)
        call check_error(stat, errmsg, SBTD_ERR_SHAPE, 'core 1 has a left bond of size 3, not 2')
        deallocate (cores(2)%a)
        call sbtd_new_train(cores, model, stat, errmsg)
        call check_error(stat, errmsg, SBTD_ERR_SHAPE, 'core 1 is empty')
    end subroutine

    subroutine test_terracini()
        type(sbtd_model) :: model
        type(sbtd_factor) :: factors(70)
        real(dp), allocatable :: t(:, :)
        real(dp) :: term(60)
        integer :: d

        call sbtd_new_cpd(a, b, c, model)
        call sbtd_terracini(model, t)
        call check('shape of the Terracini matrix', all(shape(t) == [60, 20]))
        term = [tensor_of(a(:, 2:), b(:, 2:), c(:, 2:))]
        call check_close('a term is in its tangent space', matmul(t(:, 11:), matmul(term, t(:, 11:))), term)
        call sbtd_terracini(model, t, sbtd_options(backend='abacus'), stat, errmsg)
        call check_error(stat, errmsg, SBTD_ERR_OPTION, 'abacus')
        call check('no matrix after an error', .not. allocated(t))
        call sbtd_free_model(model)

        do d = 1, size(factors)
            factors(d)%a = pair(2, angle)
        end do
        do d = 50, 70, 20
            call sbtd_new_cpd(factors(:d), model)
            call sbtd_terracini(model, t, stat=stat, errmsg=errmsg)
            call check_error(stat, errmsg, SBTD_ERR_MEMORY, 'memory')
            call sbtd_free_model(model)
        end do
    end subroutine

    subroutine test_files()
        type(sbtd_model) :: model

        call sbtd_new_cpd(a, b, c, model)
        call sbtd_write_model('pair.npz   ', model)
        call sbtd_free_model(model)
        call sbtd_read_model('pair.npz      ', model)
        call check_kappa_and_free(model, pair_kappa(angle))
        call sbtd_read_model(trim(testdata)//'/files/two-models.mat', model, sbtd_read_options(var='second'))
        call check_kappa_and_free(model, 1.5146382017663012_dp)
        call sbtd_read_model(trim(testdata)//'/files/ll1-as-cpd.mat', model, ll1=[2, 3, 1])
        call check_kappa_and_free(model, 4.55334593522816_dp)

        call sbtd_read_model('pair.npz', model, sbtd_read_options(max_file_size=10), stat=stat, errmsg=errmsg)
        call check_error(stat, errmsg, SBTD_ERR_FORMAT, 'pair.npz')
        call sbtd_read_model('absent.json', model, stat=stat, errmsg=errmsg)
        call check_error(stat, errmsg, SBTD_ERR_IO, 'absent.json')
    end subroutine

    subroutine check_kappa_and_free(model, kappa)
        type(sbtd_model), intent(inout) :: model
        real(dp), intent(in) :: kappa
        type(sbtd_result) :: result

        call sbtd_condition(model, result)
        call check_number(result, 'kappa', kappa)
        call sbtd_free_result(result)
        call sbtd_free_model(model)
    end subroutine

    ! A tensor of testdata/assess. Its file has a header of 128 bytes, and the last index fastest.
    function stored(name, dims) result(x)
        character(*), intent(in) :: name
        integer, intent(in) :: dims(3)
        real(dp) :: x(dims(1), dims(2), dims(3))
        integer :: unit, i, j

        open (newunit=unit, file=trim(testdata)//'/assess/'//name//'.npy', access='stream', action='read')
        read (unit, pos=129) ((x(i, j, :), j=1, dims(2)), i=1, dims(1))
        close (unit)
    end function

    subroutine test_weights()
        type(sbtd_model) :: model
        type(sbtd_result) :: result
        real(dp) :: both(2, 7, 6, 11)
        real(dp), allocatable :: se(:, :)

        both(1, :, :, :) = stored('weighted', [7, 6, 11])
        both(2, :, :, :) = stored('weighted-weights', [7, 6, 11])
        call sbtd_read_model(trim(testdata)//'/assess/weighted.json', model)
        call sbtd_assess(both(1, :, :, :), model, result, sbtd_options(jackknife=.true., samples=2), both(2, :, :, :))
        call check_text(result, 'status', 'minimum')
        call check_text(result, 'withheld', '')
        call check_number(result, 'kappa_fit', 1.6235472371_dp)
        call check_list(result, 'term_se', [0.096580529527_dp, 0.021086565399_dp, 0.070450363027_dp])
        call sbtd_get_array(result, 'jackknife_se', se, mode=1)
        call check_close('jackknife_se', se(6, :), [0.012802260914_dp, 0.0025914443241_dp, 0.007232991068_dp])
        call sbtd_get_array(result, 'jackknife_se', se, mode=2)
        call check('no jackknife_se for the samples', size(se, 1) == 0)
        call sbtd_free_result(result)

        call sbtd_fit_from(both(1, :, :, :), model, result, weights=both(2, :, :, :))
        call check_number(result, 'rel_error', 0.049937616944_dp)
        call sbtd_free_result(result)
        call sbtd_free_model(model)
    end subroutine

    subroutine test_missing_entries()
        type(sbtd_model) :: model
        type(sbtd_result) :: result

        call sbtd_read_model(trim(testdata)//'/assess/half-missing.json', model)
        call sbtd_assess(stored('half-missing', [9, 15, 9]), model, result)
        call check_number(result, 'dof', 543.0_dp)
        call check_number(result, 'kappa_observed', 2.9275883631_dp)
        call sbtd_free_result(result)
        call sbtd_free_model(model)
    end subroutine

    subroutine test_nonnegative()
        type(sbtd_model) :: model
        type(sbtd_result) :: result

        call sbtd_read_model(trim(testdata)//'/assess/nonnegative-two-modes.json', model)
        call sbtd_assess(stored('nonnegative-two-modes', [14, 11, 10]), model, result, nonnegative=[1, 2])
        call check_number(result, 'dof', 1241.0_dp)
        call check_number(result, 'kappa_fit', 3.659787499_dp)
        call sbtd_free_result(result)
        call sbtd_free_model(model)
    end subroutine

    subroutine test_fit()
        type(sbtd_model) :: model, start
        type(sbtd_result) :: result
        real(dp) :: x(5, 4, 3), error
        integer(c_int), volatile, target :: flag

        x = tensor_of(a, b, c)
        call sbtd_fit(x, 'cp:2   ', result, sbtd_options(starts=3, seed=7, workers=2, no_compression=.true.))
        call check_number(result, 'starts', 3.0_dp)
        call check_text(result, 'stop', 'converged')
        call sbtd_get_model(result, model)
        call sbtd_free_result(result)
        call check_kappa_and_free(model, pair_kappa(angle))

        call sbtd_new_cpd(pair(5, 1.0_dp), pair(4, 0.7_dp), pair(3, 0.9_dp), start)
        call sbtd_fit_from(x, start, result, sbtd_options(max_iterations=1))
        call check_text(result, 'stop', 'iteration_limit')
        call sbtd_free_result(result)
        call sbtd_fit_from(x, start, result, sbtd_options(target=1e-2_dp))
        call sbtd_get_number(result, 'rel_error', error)
        call check('the fit stops at its target', 1e-8_dp < error .and. error <= 1e-2_dp)
        call sbtd_free_result(result)
        call sbtd_fit_from(x, start, result, sbtd_options(tolerance=-1), stat=stat, errmsg=errmsg)
        call check_error(stat, errmsg, SBTD_ERR_OPTION, 'olerance')
        call sbtd_free_model(start)

        flag = 1
        call sbtd_fit(x, 'cp:2', result, sbtd_options(interrupt=flag), stat=stat)
        call check('interrupted', stat == SBTD_ERR_INTERRUPTED)
        call sbtd_free_result(result)
    end subroutine

    subroutine test_project()
        type(sbtd_model) :: model
        type(sbtd_result) :: result
        real(dp), allocatable :: scores(:, :)

        call sbtd_new_cpd(a, b, c, model)
        call sbtd_project(tensor_of(a, 3*b(2:4, :), c), model, result, sbtd_options(samples=1))
        call sbtd_get_array(result, 'scores', scores)
        call check('the scores of new samples', all(abs(scores - 3*b(2:4, :)) < 1e-12_dp))
        call sbtd_free_result(result)
        call sbtd_free_model(model)
        call sbtd_fit(tensor_of(a, b, c), 'cp:2', result, sbtd_options(jobs=1, workers=1), stat=stat, errmsg=errmsg)
        call check_error(stat, errmsg, SBTD_ERR_OPTION, 'another name')
    end subroutine

    subroutine test_rank()
        type(sbtd_result) :: result, fit

        call sbtd_rank(stored('complete', [13, 8, 6]), [2, 3], result, sbtd_options(starts=2))
        call check_list(result, 'ranks', [real(dp) :: 2, 3])
        call check_number(result, 'supported_rank', 3.0_dp)
        call sbtd_get_fit(result, 3, fit)
        call sbtd_free_result(result)
        call check_number(fit, 'rel_error', 0.049937616944_dp)
        call sbtd_free_result(fit)
    end subroutine

    subroutine test_bad_shapes()
        type(sbtd_model) :: model
        type(sbtd_result) :: result
        type(sbtd_factor) :: unset(3)
        real(dp) :: kappa, x(5, 4, 3)

        x = 1
        call sbtd_cpd_kappa(a, b, c(:, :1), kappa, stat, errmsg)
        call check_error(stat, errmsg, SBTD_ERR_SHAPE, 'factor 2 has 1 columns, but factor 0 has 2')
        call check('kappa is NaN after an error', is_nan(kappa))
        call sbtd_cpd_kappa(a, b(:0, :), c, kappa, stat, errmsg)
        call check_error(stat, errmsg, SBTD_ERR_SHAPE, 'factor 1 is empty')
        call sbtd_cpd_kappa(unset, kappa, stat, errmsg)
        call check_error(stat, errmsg, SBTD_ERR_SHAPE, 'factor 0 is empty')
        call sbtd_cpd_kappa(unset(:0), kappa, stat, errmsg)
        call check_error(stat, errmsg, SBTD_ERR_SHAPE, 'no factors')
        call sbtd_new_cpd(a, b, c, model, [1.0_dp], stat, errmsg)
        call check_error(stat, errmsg, SBTD_ERR_SHAPE, 'the weights is (1), but must be (2)')
        call sbtd_new_tucker(x(:2, :1, :2), a, b, c, model, stat, errmsg)
        call check_error(stat, errmsg, SBTD_ERR_SHAPE, 'the core is (2, 1, 2), but must be (2, 2, 2)')
        call sbtd_fit(x, 'cp:1', result, weights=reshape(x, [3, 4, 5]), stat=stat, errmsg=errmsg)
        call check_error(stat, errmsg, SBTD_ERR_SHAPE, 'the weights is (3, 4, 5), but must be (5, 4, 3)')
        call sbtd_rank(x, [1], result, weights=1.0_dp, stat=stat, errmsg=errmsg)
        call check_error(stat, errmsg, SBTD_ERR_SHAPE, 'the weights is (), but must be (5, 4, 3)')
        call sbtd_fit(x(:, :0, :), 'cp:1', result, stat=stat, errmsg=errmsg)
        call check_error(stat, errmsg, SBTD_ERR_SHAPE, 'empty')
        call sbtd_fit(1.0_dp, 'cp:1', result, stat=stat)
        call check('a scalar is no tensor', stat == SBTD_ERR_SHAPE)
    end subroutine

    ! The entries lie in different slices of every mode, so they are orthogonal terms, and the best single one leaves 3/5.
    subroutine test_list()
        integer(int64), target :: indices(3, 3)
        real(dp), parameter :: values(3) = [1, 3, 3]
        type(sbtd_options) :: options
        type(sbtd_result) :: fit

        indices = reshape([899, 5, 899, 1, 799, 1, 2, 0, 2], [3, 3])
        options%indices => indices
        options%absent = 'zero'
        options%starts = 8
        call sbtd_fit(values, 'cp:1', fit, options, stat=stat, errmsg=errmsg)
        call check_error(stat, errmsg, SBTD_ERR_SHAPE, 'needs options%dims')
        options%dims = [900, 800, 700]
        call sbtd_fit(values(:2), 'cp:1', fit, options, stat=stat, errmsg=errmsg)
        call check_error(stat, errmsg, SBTD_ERR_SHAPE, 'does not match')
        call sbtd_fit(values, 'cp:1', fit, options, stat=stat, errmsg=errmsg)
        call check_error(stat, errmsg, SBTD_ERR_SHAPE, '[899 1 2]')
        options%sum_repeats = .true.
        call sbtd_fit(values, 'cp:1', fit, options)
        call check_number(fit, 'rel_error', 0.6_dp)
        call sbtd_free_result(fit)
    end subroutine

    subroutine test_library_errors()
        type(sbtd_model) :: model, copy
        type(sbtd_result) :: result
        character(:), allocatable :: text
        character(4) :: short
        real(dp) :: kappa, bad(3, 2)

        call sbtd_cpd_kappa(a, b, 0*c, kappa, stat, errmsg)
        short = errmsg(:4)
        call check_error(stat, errmsg, SBTD_ERR_ZERO, 'zero')
        call check('kappa is NaN after an error in C', is_nan(kappa))
        call sbtd_cpd_kappa(a, b, 0*c, kappa, stat, errmsg(:4))
        call check('a short errmsg', errmsg == short)
        bad = kappa
        call sbtd_cpd_kappa(a, b, bad, kappa, stat)
        call check('a NaN in a factor', stat == SBTD_ERR_NOT_FINITE)

        call sbtd_new_cpd(a, b, c, model)
        call sbtd_condition(model, result)
        call sbtd_get_text(result, 'colour', text, stat, errmsg)
        call check_error(stat, errmsg, SBTD_ERR_OPTION, 'colour')
        call check('no text after an error', .not. allocated(text))
        call sbtd_free_result(result)
        call sbtd_free_result(result)

        copy = model
        call sbtd_free_model(model)
        call sbtd_free_model(model)
        call sbtd_condition(model, result, stat=stat)
        call check('a freed model', stat == SBTD_ERR_HANDLE)
        call sbtd_condition(copy, result, stat=stat)
        call check('a copy of a freed model', stat == SBTD_ERR_HANDLE)
    end subroutine

    ! Each thread must get its own kappa and its own message.
    subroutine test_threads()
        integer, parameter :: n = 200
        real(dp) :: angles(n), kappa(n), unused
        character(100) :: messages(n)
        character(8) :: keys(n)
        type(sbtd_result) :: info
        integer :: codes(n), i

        write (keys, '(a, i0, a)') ('key', i, '_', i=1, n)
        angles = [(0.1_dp + 0.005_dp*i, i=1, n)]
        call sbtd_info(info)
        !$omp parallel do num_threads(4) schedule(static, 1) private(unused)
        do i = 1, n
            call sbtd_cpd_kappa(pair(5, angles(i)), pair(4, angles(i)), pair(3, angles(i)), kappa(i))
            call sbtd_get_number(info, keys(i), unused, codes(i), messages(i))
        end do
        call sbtd_free_result(info)
        call check_close('kappa on threads', kappa, [(pair_kappa(angles(i)), i=1, n)])
        call check('messages on threads', all([(index(messages(i), trim(keys(i))) > 0, i=1, n)]))
        call check('codes on threads', all(codes == SBTD_ERR_OPTION))
    end subroutine
end program
